"""Rows that hold under a budget of uncertainty."""

from projcut.families.robust.family import GammaRobust

__all__ = ["GammaRobust"]
