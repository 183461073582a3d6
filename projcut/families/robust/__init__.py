"""Rows that hold for all coefficients in a set."""

from projcut.families.robust.family import EllipsoidalRobust, GammaRobust

__all__ = ["EllipsoidalRobust", "GammaRobust"]
