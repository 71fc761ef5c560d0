"""A differential fuzzer. `python -m tests.fuzz --help` describes the long run."""
