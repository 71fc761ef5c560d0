"""Primal-dual barrier steps, which cost about one factorization each."""
