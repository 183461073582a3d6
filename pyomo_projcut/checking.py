"""Reads a model for `projcut.check_family`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyomo.core.base.block import BlockData

from pyomo_projcut.components import LazyComponent, LazyData

if TYPE_CHECKING:
    from projcut.contracts.reduction import Family
    from projcut.modelling.registry import Reading


def reader_for(key: Any, model: Any) -> Reading | None:
    """Return how `check_family` reads the model that `key` belongs to, if that is Pyomo's."""
    if model is None and isinstance(key, LazyComponent | LazyData):
        model = key.model()
    if not isinstance(model, BlockData):
        return None

    def read(further: Sequence[Family]) -> Any:
        from pyomo_projcut.model import PyomoModel

        host = PyomoModel(model)
        families = host.families(further)
        return host.problem(), families, host

    return read
