"""The sparse dual active-set method, which is the dual simplex method where P is zero."""
