"""The strong relaxation: semidefinite, with product and clique cuts, by a first-order method."""
