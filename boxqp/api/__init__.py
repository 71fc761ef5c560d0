"""The public functions, `Solver` and batches."""
