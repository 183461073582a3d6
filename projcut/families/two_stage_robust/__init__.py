"""Decisions before and after the worst case, by column-and-constraint generation."""

from projcut.families.two_stage_robust.family import TwoStageRobust

__all__ = ["TwoStageRobust"]
