"""Strategies choose the points that the oracles see.

Pass one by name, as in ``strategy="projection"``, or as an object with its parameters, as in
``strategy=projcut.strategies.Projection(alpha=0.3)``. All reach the same optimum.
"""

from projcut.contracts.strategy import Strategy
from projcut.core.errors import OptionError, suggest
from projcut.strategies.analytic_center import AnalyticCenter
from projcut.strategies.auto import Auto
from projcut.strategies.directional import Directional
from projcut.strategies.in_out import InOut
from projcut.strategies.kelley import Kelley
from projcut.strategies.neame import Neame
from projcut.strategies.primal_dual import PrimalDual
from projcut.strategies.projection import Projection
from projcut.strategies.wentges import Wentges

__all__ = [
    "AnalyticCenter",
    "Auto",
    "Directional",
    "InOut",
    "Kelley",
    "Neame",
    "PrimalDual",
    "Projection",
    "Wentges",
]

BY_NAME: dict[str, type[Strategy]] = {
    kind.name: kind
    for kind in (
        *(Auto, Kelley, Projection, InOut, Wentges, Neame, Directional),
        *(PrimalDual, AnalyticCenter),
    )
}


def find_strategy(choice: object) -> Strategy:
    """Return the strategy that the option `strategy` names."""
    if isinstance(choice, Strategy):
        return choice
    if isinstance(choice, type) and choice in BY_NAME.values():
        return find_strategy(choice())
    if not isinstance(choice, str) or choice not in BY_NAME:
        raise OptionError(f"There is no strategy {choice!r}. {suggest(str(choice), BY_NAME)}")
    return BY_NAME[choice]()


def canonical(strategy: Strategy) -> Strategy | str:
    """Return the name of a strategy that has its default parameters, and any other as it is."""
    return next((name for name, kind in BY_NAME.items() if kind() == strategy), strategy)


def strategy_name(strategy: Strategy) -> str:
    known = (name for name, kind in BY_NAME.items() if type(strategy) is kind)
    return next(known, type(strategy).__name__)
