"""Families that are defined by a second model."""

from projcut.families.for_all.family import ForAll

__all__ = ["ForAll"]
