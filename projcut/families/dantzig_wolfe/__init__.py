"""Dantzig-Wolfe decomposition of a monolithic model."""

from projcut.families.dantzig_wolfe.family import DantzigWolfe

__all__ = ["DantzigWolfe"]
