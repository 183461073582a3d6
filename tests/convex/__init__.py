"""Random convex models in real units, against SCIP on a well-scaled twin."""
