"""Lets the layers below the front ends read their models, though they cannot import them."""

# Modules by name, since importing a plugin must not load SciPy. Each has `read_for_check`, and
# its `ReadsModels` class as `LANGUAGE`.
READERS: list[str] = []
