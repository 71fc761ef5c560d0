"""Least squares with bounds, after Adlers (1998)."""
