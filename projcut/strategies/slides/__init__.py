"""Anticipates the master's next optima without solving it."""

from projcut.strategies.slides.slides import Slides, frame_for_slides

__all__ = ["Slides", "frame_for_slides"]
