"""Smooth nonlinear programs, solved by a sequence of l1-penalty QPs."""
