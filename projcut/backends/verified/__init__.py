"""Answers that hold whatever the units and tolerances: their proofs, and the remedies."""
