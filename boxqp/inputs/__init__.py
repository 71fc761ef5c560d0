"""Checking and copying what the caller passes. Only checked copies reach a kernel."""
