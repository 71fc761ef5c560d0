"""The cheap relaxation: a convex problem, with a secant in place of each concave square."""
