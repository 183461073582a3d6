"""What several strategies need: an inner point, and checks of their parameters."""

from __future__ import annotations

from collections.abc import Generator
from numbers import Integral, Real

from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.core.errors import OptionError
from projcut.strategies.parameters import PARAMETERS


def wait_for_inner(search: Search) -> Generator[None, None, Vector]:
    """Pass turns until there is an inner point, and return it."""
    view = search.view
    note = "No inner point was found, so all rounds were plain; 'kelley' saves the search for one."
    while (inner := view.inner_point()) is None:
        if view.monitor.options.strategy != "auto":
            view.monitor.note(note)
        yield
    view.monitor.notes[:] = [text for text in view.monitor.notes if text != note]
    return inner


def confirm_centre(search: Search) -> None:
    """Show the exact oracles a centre that only a heuristic has seen, so that it gives a result."""
    view = search.view
    for _ in range(PARAMETERS.confirmations):
        proven, centre = view.proven_value, view.centre
        if centre is None or view.centre_value >= proven:
            return
        probe = search.separate(centre)
        if view.proven_value < proven or not len(probe.cuts):
            return
        view.replace_centre(centre, probe)


def check_share(name: str, value: object, *, zero: bool, one: bool) -> None:
    """Require a parameter between 0 and 1, where `zero` and `one` allow the ends."""
    if isinstance(value, Real):
        share = float(value)
        if 0 < share < 1 or (zero and share == 0) or (one and share == 1):
            return
    interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
    raise OptionError(f"The parameter {name!r} is {value!r}. It must lie in {interval}.")


def check_count(name: str, value: object, *, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"The parameter {name!r} is {value!r}. Give a whole number from {least}.")
