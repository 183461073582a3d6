"""Solvers made of solvers, whose answers hold whatever the units and tolerances."""
