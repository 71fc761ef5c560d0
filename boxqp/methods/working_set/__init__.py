"""The working-set method of Gould and Toint (2002), for sparse nonconvex and penalized QPs."""
