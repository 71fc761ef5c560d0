"""Remove fixed variables and rows of at most one entry, and restore the answer afterwards."""
