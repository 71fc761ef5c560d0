"""Read and write problems as MPS, QPS and LP files, and solutions by name."""
