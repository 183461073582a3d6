"""Matplotlib, which is optional."""

from __future__ import annotations

from typing import Any

from projcut.core.errors import ProjcutError


def new_axes(count: int, size: tuple[float, float]) -> Any:
    """Return the axes of a new figure, side by side. One comes alone, and several as an array."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ProjcutError("Plots need Matplotlib. Install projcut's extra 'plot'.") from error
    return pyplot.subplots(1, count, figsize=size, layout="constrained")[1]
