"""Dantzig-Wolfe decomposition of a whole model."""

from projcut.families.dantzig_wolfe.family import DantzigWolfe

__all__ = ["DantzigWolfe"]
