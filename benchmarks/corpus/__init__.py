"""Build the sets of test problems from their public sources: `python -m benchmarks.corpus DIR`.

`sources.csv` has a row for each problem: its converter and arguments, its address (for a member of
an archive, with `#` and the member's name), a checksum, the optimum where one is published, and a
key of `credits.csv`. A row without a converter says why in place of the arguments.
"""
