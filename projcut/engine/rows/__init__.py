"""Lazy rows: the loop over the model's own points."""
