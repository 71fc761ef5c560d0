"""What integer variables add to the tree."""
