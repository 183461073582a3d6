"""Reads a model for `projcut.check_family`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pulp

from pulp_projcut.declarations import Declared
from pulp_projcut.versions import require_supported

if TYPE_CHECKING:
    from projcut.contracts.reduction import Family
    from projcut.modelling.registry import Reading


def reader_for(key: Any, prob: Any) -> Reading | None:
    """Return how `check_family` reads the problem that `key` belongs to, if that is PuLP's."""
    prob = key.prob if prob is None and isinstance(key, Declared) else prob
    if not isinstance(prob, pulp.LpProblem):
        return None
    require_supported()

    def read(further: Sequence[Family]) -> Any:
        from projcut.contracts.reduction import named_variables
        from pulp_projcut.model import PulpModel

        host = PulpModel(
            prob, [variable for family in further for variable in named_variables(family)]
        )
        return host.problem, [*further, *host.families()], host

    return read
