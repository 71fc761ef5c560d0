"""Read and write problems as QPS and MPS files."""
