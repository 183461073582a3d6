"""Why a model is infeasible: what the solve knows as one linear system, and a small part of it."""
