"""A rough barrier method for convex penalized problems, which finds the working set's start."""
