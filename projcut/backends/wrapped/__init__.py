"""What the back ends share that run a solver object of Pyomo or PuLP."""
