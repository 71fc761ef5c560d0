"""Searches that call for many solves."""
