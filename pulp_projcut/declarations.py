"""The functions that declare lazy families on a problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, update_wrapper
from typing import TYPE_CHECKING, Any, TypeVar

import pulp

from projcut.core.errors import FamilyError, ModelError, warn
from pulp_projcut.guard import ADDED, all_declared, guard

if TYPE_CHECKING:
    from projcut.contracts.reduction import Family

AnyFamily = TypeVar("AnyFamily", bound="Family")
Function = Callable[..., Any]


class Declared:
    """A decorated function. It can still be called."""

    def __init__(self, prob: pulp.LpProblem, rule: Function) -> None:
        if not callable(rule):
            raise FamilyError(f"{rule!r} is not a function. Put the decorator above a def.")
        update_wrapper(self, rule, updated=())
        self.name: str = getattr(rule, "__name__", type(rule).__name__)
        self.prob, self.rule = prob, rule

    def __call__(self, *arguments: Any) -> Any:
        return self.rule(*arguments)


class SeparationRule(Declared):
    def __init__(self, prob: pulp.LpProblem, rule: Function, integer_only: bool) -> None:
        super().__init__(prob, rule)
        self.integer_only = integer_only
        self.projection_rule: Function | None = None

    def projection(self, rule: Function) -> Function:
        """Decorate a function ``(prob, direction)`` that projects.

        It finds the inner point in the variables' values, and ``direction[variable]`` is a
        number. It returns the largest feasible step, and the constraints that block it.
        """
        self.projection_rule = rule
        return rule


class PricingRule(Declared):
    def __init__(
        self, prob: pulp.LpProblem, rule: Function, variables: Any, count: Any, exact: bool
    ) -> None:
        from projcut.modelling.rules import RuleColumns

        super().__init__(prob, rule)
        price = partial(rule, prob)
        self.family = RuleColumns(self.name, variables, count, exact, price, [self, rule])

    def within(self, rule: Function) -> Function:
        """Decorate a function ``(prob, prices, lower, upper)``.

        It prices among the columns within those bounds, and gives none if there is none. With it,
        the search can prove an integer solution optimal.
        """
        self.family.narrow_by(partial(rule, self.prob))
        return rule


def lazy_constraints(
    prob: pulp.LpProblem, *, integer_only: bool = False
) -> Callable[[Function], SeparationRule]:
    """Decorate a function that yields or returns the constraints that a point violates.

    The function takes the problem, and finds the point in the variables' values. A
    constraint's name, if it has one, is its `tag` in the report.

    Parameters
    ----------
    prob
        The problem that the constraints belong to.
    integer_only
        If True, the function only ever sees points whose integer variables are integral.

    Examples
    --------
    >>> import pulp, pulp_projcut
    >>> prob = pulp.LpProblem("example", pulp.LpMaximize)
    >>> x = prob.add_variable("x", 0, 9)
    >>> prob += x
    >>> @pulp_projcut.lazy_constraints(prob)
    ... def capacity(prob):
    ...     if x.value() > 4:
    ...         yield x <= 4
    >>> status = prob.solve(pulp_projcut.PROJCUT(msg=False))
    >>> x.value()
    4.0
    """
    declared = declared_on(prob)

    def decorate(rule: Function) -> SeparationRule:
        constraints = SeparationRule(prob, rule, integer_only)
        _warn_if_redefined(constraints, declared)
        declared.append(constraints)
        return constraints

    return decorate


def lazy_columns(
    prob: pulp.LpProblem, variables: Any, count: Any = (0, None), *, exact: bool = True
) -> Callable[[Function], PricingRule]:
    """Decorate a pricing function, making `variables` a sum of the columns that it gives.

    The function takes the problem and an array of prices. It yields or returns the column that
    minimises ``prices @ column``, whatever the sense of the problem; more may follow.

    Parameters
    ----------
    prob
        The problem that the variables belong to.
    variables
        The variables that a column adds to, its cost among them.
    count
        The least and the greatest total of the columns' weights; None means no limit.
    exact
        False if the function is a heuristic. No bound is claimed then.

    Examples
    --------
    >>> import pulp, pulp_projcut
    >>> prob = pulp.LpProblem("example")
    >>> cost, made = prob.add_variable("cost"), prob.add_variable("made", 30)
    >>> prob += cost
    >>> @pulp_projcut.lazy_columns(prob, [cost, made])
    ... def packs(prob, prices):
    ...     yield min([[5, 4], [11, 10]], key=lambda pack: prices @ pack)
    >>> status = prob.solve(pulp_projcut.PROJCUT(msg=False))
    >>> cost.value()
    33.0
    """
    declared = declared_on(prob)

    def decorate(rule: Function) -> PricingRule:
        columns = PricingRule(prob, rule, variables, count, exact)
        declared.append(columns.family)
        return columns

    return decorate


def add_family(prob: pulp.LpProblem, family: AnyFamily, *, replace: bool = False) -> AnyFamily:
    """Add a family to a problem, and return the family.

    Parameters
    ----------
    prob
        A PuLP problem.
    family
        A built-in family, one of your own, or a `Heuristic`.
    replace
        Whether it takes the place of all the problem's families of its class.
    """
    from projcut.contracts.reduction import require_family

    declared = declared_on(prob)
    require_family(family)
    if replace:
        _remove(prob, lambda old: type(old) is type(family))
    declared.append(family)
    vars(prob).setdefault(ADDED, []).append(family)
    return family


def remove_family(prob: pulp.LpProblem, family: Any) -> None:
    """Remove a family or a decorated function from a problem.

    Parameters
    ----------
    prob
        A PuLP problem.
    family
        The object or its name, or a class to remove all of that class.
    """
    from projcut.modelling.declared import is_meant, not_found

    if not _remove(prob, lambda old: is_meant(old, family)):
        raise not_found(family)


def _remove(prob: pulp.LpProblem, chosen: Callable[[Any], bool]) -> bool:
    from projcut.modelling.declared import assigned_to

    declared, count = declared_on(prob), len(all_declared(prob))
    declared[:] = [item for item in declared if not chosen(item)]
    for name, family in assigned_to(prob, vars(prob).get(ADDED, ())).items():
        if chosen(family):
            delattr(prob, name)
    return len(all_declared(prob)) < count


def _warn_if_redefined(new: SeparationRule, declared: list[Any]) -> None:
    """A loop makes rules of one name from the same code; a notebook's cell compiles it anew."""
    code = getattr(new.rule, "__code__", None)
    if code is None or new.name in ("_", "<lambda>"):
        return
    namesakes = (old for old in declared if isinstance(old, Declared) and old.name == new.name)
    if any(getattr(old.rule, "__code__", code) is not code for old in namesakes):
        warn(
            f"The problem already has a rule called {new.name!r}, and both apply. To replace it, "
            f"first call pulp_projcut.remove_family(prob, {new.name!r})."
        )


def declared_on(prob: Any) -> list[Any]:
    """Return the list of a problem's families and decorated functions, to add to it."""
    if not isinstance(prob, pulp.LpProblem):
        raise ModelError(
            f"Got a {type(prob).__name__} where a PuLP problem belongs. Pass the problem first, "
            "as in @pulp_projcut.lazy_constraints(prob) or add_family(prob, family)."
        )
    guard(prob)
    declared: list[Any] = vars(prob).setdefault("_projcut_families", [])
    return declared
