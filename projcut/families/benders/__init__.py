"""Benders decomposition of a monolithic model."""

from projcut.families.benders.family import Benders

__all__ = ["Benders"]
