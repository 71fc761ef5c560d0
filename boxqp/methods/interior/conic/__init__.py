"""The interior method for problems with second-order cones."""
