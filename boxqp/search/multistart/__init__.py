"""Iterated local search by coordinate and pivot moves. The engine finishes its points."""
