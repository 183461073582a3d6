"""The loop and what it works with. Nothing here knows a family by name."""
