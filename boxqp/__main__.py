"""`python -m boxqp` is the `boxqp` command."""

import sys

from boxqp.cli.command import main

if __name__ == "__main__":
    sys.exit(main())
