"""Bound-constrained QPs, after Coleman and Hulbert (1988)."""
