"""Lazy columns: the same loop over the master's dual values."""
