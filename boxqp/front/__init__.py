"""The front door: choose a method, run it, and have its answer verified."""
