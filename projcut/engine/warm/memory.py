"""What a report keeps for `start=report`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from projcut.contracts.reduction import name_of
from projcut.core.arrays import Indices, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Solution
from projcut.core.symbols import Symbols
from projcut.engine.columns.pricer import Pricer
from projcut.engine.reduced import Reduced
from projcut.engine.rows.separator import Separator
from projcut.runtime.monitor import Monitor
from projcut.runtime.trail import Trail

Key = tuple[str, bool, int]  # an oracle's name, whether it prices, and its place among such


class Oracle(NamedTuple):
    number: int
    variables: Indices
    forms: list[Any]  # the tags of its optional extended forms

    @classmethod
    def of(cls, oracle: Separator | Pricer) -> Oracle:
        forms = oracle.extensions.forms if isinstance(oracle, Separator) else []
        tags = [form.tag for form in forms if form.is_optional and form.tag is not None]
        return cls(oracle.number, oracle.variables, tags)


@dataclass(frozen=True)
class Memory:
    """Arrays in the terms of the earlier master. Nothing in it is trusted: points are shown to the
    present oracles, and cuts and columns are confirmed by them."""

    symbols: Symbols
    shape: tuple[int, int]  # of the user's program
    kept: Indices  # the master's variables; those beyond the user's were added by families
    kept_rows: Indices
    units: Vector  # of the master's variables
    row_units: Vector  # a dual value in the master times this is the user's
    gain: float  # the master's objective over the user's
    oracles: dict[Key, Oracle]
    trail: Trail
    cuts: Cuts  # of the last master, or of all the tree
    found: Solution | None  # the incumbent as the search had it
    values: Vector | None  # and as the user has it

    @classmethod
    def of(
        cls, reduced: Reduced, monitor: Monitor, found: Solution | None, values: Vector | None
    ) -> Memory:
        original, gain = reduced.context.original, reduced.units.objective
        return cls(
            reduced.context.symbols,
            (original.height, original.width),
            *(reduced.kept, reduced.kept_rows, reduced.units.variables, reduced.scales / gain),
            gain,
            {key: Oracle.of(oracle) for key, oracle in keyed(reduced)},
            *(monitor.trail, monitor.bracket.proof.cuts, found, values),
        )


def keyed(reduced: Reduced) -> Iterator[tuple[Key, Separator | Pricer]]:
    """Yield the oracles, each with the key by which it is matched in another solve."""
    seen = Counter[tuple[str, bool]]()
    oracles: list[Separator | Pricer] = [*reduced.separators, *reduced.pricers]
    for oracle in oracles:
        kind = name_of(oracle.family), isinstance(oracle, Pricer)
        yield (*kind, seen[kind]), oracle
        seen[kind] += 1
