"""Branch and bound: the search that proves a global optimum."""
