"""Stable sets of a graph: what one colour can cover."""

from projcut.families.stable_sets.family import StableSetColumns, StableSets

__all__ = ["StableSetColumns", "StableSets"]
