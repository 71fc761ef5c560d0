"""Active-set methods on dense factors, for small problems of any curvature."""
