"""Restates options that are in the user's objective units for the objective that a solver gets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from projcut.contracts.backend import Outcome, Result, Settings
from projcut.core.errors import OptionError

CUT_OFF = "no solution within the cutoff"  # in the message of a solver that can tell
NO_LEVEL = 1e20  # solvers spell "none" as one large number or another
_OBJECTIVE_WORDS = re.compile(
    r"cutoff|bestbd|obj\w*?(stop|limit|cut|bound|target|scale)|(lower|upper)_?obj"
    r"|^limits/(primal|dual)|^-*(max(imi[sz]e)?|direction)$",
    re.IGNORECASE,
)


class WithoutCutoff(Settings):
    """For a solve that the user's cutoff must not end."""


class CutOff(Result):
    """The user's cutoff has ended a solve, which proves nothing about the points beyond it."""

    @classmethod
    def judged(cls, claim: Result, cutoff: float) -> Result:
        """Return a solver's claim, less what the cutoff keeps it from proving.

        A solver that has pruned its entire tree says "infeasible", or takes as its bound a point
        that a heuristic found beyond the cutoff.
        """
        if cutoff >= NO_LEVEL:
            return claim
        if claim.outcome is Outcome.INFEASIBLE or CUT_OFF in claim.message:
            return cls(Outcome.STOPPED, message=claim.message)
        return replace(claim, bound=min(claim.bound, cutoff))


@dataclass(frozen=True)
class ObjectiveOptions:
    """The options of one solver that refer to the objective.

    Attributes
    ----------
    differences
        Those that scale with it, but ignore its sense and constant, each with its sign.
    levels
        The cutoff and the targets, which are values of the objective, each with its "off".
    mirrored
        Pairs of a level that holds only for minimising, and its counterpart for maximising.
    refused
        Those that change its sense or scale, or stop a linear program at a level.
    """

    differences: Mapping[str, int] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)
    mirrored: tuple[tuple[str, str], ...] = ()
    refused: tuple[str, ...] = ()

    def restated(
        self, options: Mapping[str, Any], settings: Settings, integer: bool, constant: float = 0.0
    ) -> dict[str, Any]:
        """Return the options for minimising ``settings.gain * objective - constant``.

        A linear master's value may lie on either side of the optimum, so its levels are switched
        off. If they were just left out, a solver object would apply the user's own value.
        """
        gain, has_levels = settings.gain, integer and not isinstance(settings, WithoutCutoff)
        pairs = self.mirrored if gain < 0 else ()
        renamed = {**dict(pairs), **{second: first for first, second in pairs}}
        result = {name: self.levels.get(name, value) for name, value in options.items()}
        for name, value in options.items():
            if name in self.refused:
                raise _refusal(name)
            if name in self.differences:
                result[name] = self.differences[name] * abs(gain * number(name, value))
            elif name in self.levels and abs(number(name, value)) < NO_LEVEL and has_levels:
                result[renamed.get(name, name)] = gain * number(name, value) - constant
        return result


OF_GLOP = ObjectiveOptions(
    levels={"objective_lower_limit": -math.inf, "objective_upper_limit": math.inf}
)
OF_HIGHS = ObjectiveOptions(
    {"mip_abs_gap": 1},
    {"objective_bound": math.inf, "objective_target": -math.inf},
    refused=("user_objective_scale", "user_cost_scale"),
)
OF_SCIP = ObjectiveOptions({"limits/absgap": 1}, {"limits/primal": 1e99, "limits/dual": 1e99})


def refuse_objective_options(names: Iterable[Any]) -> None:
    """Check the options that reach a solver as the user has written them."""
    for name in map(str, names):
        if _OBJECTIVE_WORDS.search(name):
            raise _refusal(name)


def number(name: str | None, value: Any) -> float:
    try:
        if not math.isnan(result := float(value)):
            return result
    except (TypeError, ValueError):
        pass
    raise OptionError(f"The solver's option {name!r} is {value!r}. Give it a number.")


def _refusal(name: str) -> OptionError:
    return OptionError(
        f"The solver's option {name!r} refers to the objective. The master's objective has another "
        "sense, scale and constant than yours, and projcut cannot convert this option. Remove it, "
        "or state a limit on the objective as a constraint."
    )
