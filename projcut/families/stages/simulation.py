"""A policy on random scenarios."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.errors import OptionError
from projcut.core.figures import new_axes
from projcut.families.sample import SampledCosts

_PANELS = 4  # by default, side by side


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(SampledCosts):
    """The runs of `Stages.simulate`. Stage 0 is the main model.

    Attributes
    ----------
    costs
        The objective of each run, over all stages. It is infinite if the run met an outcome that
        the policy had not prepared for, and which was infeasible.
    mean, interval
        Their mean, and its 95% confidence interval.
    stage_costs
        ``stage_costs[run, stage]`` is the objective of one stage.
    states
        ``states[run, stage]`` is the state that a stage leaves, in the order of the main model's.
        NaN fills up a shorter state, and follows an infeasible stage.
    keys
        ``keys[run][stage - 1]`` is the key that was drawn for a stage.
    """

    stage_costs: Vector
    states: Vector
    keys: list[list[Any]]
    _names: list[str]

    def plot(self, variables: Any = None, *, labels: Any = None, ax: Any = None) -> Any:
        """Draw a fan chart of the state, and return the Matplotlib axes. Needs the extra ``plot``.

        The line is the median of the runs. The bands hold the middle 50% and 90% of them.

        Parameters
        ----------
        variables
            The position in the state of the variable to draw, or a list of them, each of which
            gets a panel. The default is the first four.
        labels
            A title for each panel. The default is the variable's name.
        ax
            The axes to draw on, one for each panel. The default is a new figure.
        """
        width = self.states.shape[2]
        chosen = np.atleast_1d(range(min(width, _PANELS)) if variables is None else variables)
        if not len(chosen) or not np.isin(chosen, np.arange(width)).all():
            raise OptionError(
                f"Cannot plot the variables {variables!r} of a state that has {width}. "
                "Give their positions, from 0."
            )
        titles = [self._names[k] for k in chosen] if labels is None else np.atleast_1d(labels)
        ax = new_axes(len(chosen), (2 + 3 * len(chosen), 3.2)) if ax is None else ax
        if not len(chosen) == len(titles) == len(panels := np.ravel(ax)):
            raise OptionError(f"There are {len(chosen)} panels. Give as many labels and axes.")
        stages = np.arange(self.states.shape[1])
        for panel, k, title in zip(panels, chosen, titles, strict=True):
            with warnings.catch_warnings():  # of a stage that lacks this variable
                warnings.simplefilter("ignore", RuntimeWarning)
                fan = np.nanpercentile(self.states[:, :, k], [5, 25, 50, 75, 95], axis=0)
            for band, alpha, label in (([0, 4], 0.2, "90% of runs"), ([1, 3], 0.4, "50% of runs")):
                panel.fill_between(stages, *fan[band], color="C0", alpha=alpha, lw=0, label=label)
            panel.plot(stages, fan[2], color="C0", label="median")
            panel.set(title=str(title).replace("$", r"\$"), xlabel="stage")
            panel.xaxis.get_major_locator().set_params(integer=True)
            panel.grid(alpha=0.3)
        panels[0].legend()
        return ax
