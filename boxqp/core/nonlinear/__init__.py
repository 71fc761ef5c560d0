"""The words that the nonlinear methods share with their judge."""
