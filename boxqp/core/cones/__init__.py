"""Second-order cones: their algebra, and the first-order conditions of a problem with them."""
