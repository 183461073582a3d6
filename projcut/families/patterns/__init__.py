"""Cutting patterns: what fits on a roll."""

from projcut.families.patterns.family import KnapsackPatterns, PatternColumns

__all__ = ["KnapsackPatterns", "PatternColumns"]
