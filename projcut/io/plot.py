"""Pictures of convergence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from projcut.core.errors import OptionError
from projcut.core.figures import new_axes

_AXES = {"seconds": "seconds", "rounds": "number"}


def plot(reports: Sequence[Any], against: str, labels: Sequence[str] | None, ax: Any) -> Any:
    if against not in _AXES:
        raise OptionError(f"Cannot plot against {against!r}. Choose 'seconds' or 'rounds'.")
    if labels is not None and len(labels) != len(reports):
        raise OptionError(f"Got {len(labels)} labels for {len(reports)} reports. Give one each.")
    ax = ax or new_axes(1, (7, 4))
    shown = []
    for k, report in enumerate(reports):
        name = report.strategy if labels is None else labels[k]
        x = [getattr(entry, _AXES[against]) for entry in report.history]
        for side, style in (("objective", "-"), ("bound", "--")):
            y = np.array([getattr(entry, side) for entry in report.history], dtype=np.float64)
            y[np.isinf(y)] = np.nan
            label = f"{name}: {side}".replace("$", r"\$")  # or Matplotlib would read it as maths
            last = {"marker": "o", "markevery": [len(x) - 1]} if x else {}
            ax.plot(x, y, style, color=f"C{k}", drawstyle="steps-post", label=label, **last)
            shown.append(y[np.isfinite(y)])
    _zoom(ax, [y for y in shown if len(y)])
    ax.set(xlabel=against, ylabel="objective and bound")
    if against == "rounds":
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _zoom(ax: Any, curves: Sequence[Any]) -> None:
    """Leave out wild first rounds, which would flatten everything after them."""
    later = np.concatenate([[], *(y[len(y) // 10 :] for y in curves)])
    if len(later) and (spread := np.ptp(later)) > 0:
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, later.min() - 0.3 * spread), min(high, later.max() + 0.3 * spread))
