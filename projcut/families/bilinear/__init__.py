"""The convex hull of bilinear covering constraints."""

from projcut.families.bilinear.family import BilinearCovering

__all__ = ["BilinearCovering"]
