"""The LP format of CPLEX, and the dialects in which other programs write it."""
