"""Matrices, orderings and factorizations. Nothing here knows what a QP is."""
