"""Random two-stage robust models in real units, against the model over all vertices of the set."""
