"""Undo the reformulations of modelling languages, so that the method made for a model gets it."""
