"""Random scenario trees in real units, against their extensive forms."""
