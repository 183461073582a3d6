"""Lets the front ends read their models for `check_family`, which cannot import them."""

# Modules by name, since importing a plugin must not load SciPy. Each has `read_for_check`.
READERS: list[str] = []
