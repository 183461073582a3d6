"""Convex constraints and objectives, as lazy families of tangents."""

from projcut.families.convex.family import Convex, ConvexConstraint

__all__ = ["Convex", "ConvexConstraint"]
