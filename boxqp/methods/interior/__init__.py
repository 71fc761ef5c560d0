"""A primal-dual interior-point method for convex problems, finished on its active set."""
