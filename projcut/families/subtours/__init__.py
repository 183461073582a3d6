"""Subtour elimination."""

from projcut.families.subtours.family import Subtours

__all__ = ["Subtours"]
