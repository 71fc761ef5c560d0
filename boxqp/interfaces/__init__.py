"""Adapters to the modelling languages. Importing this package imports neither host."""
