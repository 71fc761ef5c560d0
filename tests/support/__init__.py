"""Independent checks and problem sources that the tests share."""
