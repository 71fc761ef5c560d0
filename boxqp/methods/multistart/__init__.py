"""Iterated local search by coordinate and pivot moves. The front door finishes its points."""
