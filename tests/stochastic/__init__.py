"""Random two-stage models in real units, against their extensive forms."""
