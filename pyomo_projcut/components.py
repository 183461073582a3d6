"""The components that declare lazy families on a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, ValuesView
from typing import TYPE_CHECKING, Any, ClassVar

from pyomo.core.base.component import ModelComponentFactory

from projcut.core.errors import FamilyError
from pyomo_projcut.guard import guard_of
from pyomo_projcut.internals import LazyData, RuleComponent, is_unindexed
from pyomo_projcut.transformations import records_around

if TYPE_CHECKING:
    from projcut.contracts.reduction import Family


class LazyComponent(RuleComponent):
    """A rule that projcut calls during the solve, once for each active index."""

    _scalar: ClassVar[type]
    records: Sequence[Any] = ()  # of the transformations that came before the declaration

    def __new__(cls, *sets: Any, **keywords: Any) -> Any:
        # Pyomo's convention: without an index, a component is also its only member.
        # Copying calls this without arguments, and must get the class that it asks for.
        return super().__new__(cls._scalar if is_unindexed(sets) and keywords else cls)

    def construct(self, data: Any = None) -> None:
        if self.is_constructed():
            return
        super().construct(data)
        if (block := self.parent_block()) is not None:
            self.records = records_around(block)
            guard_of(block, essential)


@ModelComponentFactory.register("Constraints that projcut generates when they are violated.")
class LazyConstraint(LazyComponent):
    """Constraints that are generated when they are violated.

    The rule takes the model and any index, like that of a `Constraint`. It finds the point to
    separate in the variables' values, and yields or returns the constraints that it violates.

    Parameters
    ----------
    *sets
        Index sets. The index is the `tag` of each cut in the report.
    rule
        The separation rule.
    integer_only
        If True, the rule only ever sees points whose integer variables are integral.
    **keywords
        Those of any Pyomo component, such as `doc`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, 9))
    >>> model.most = pyo.Objective(expr=model.x, sense=pyo.maximize)
    >>> @model.LazyConstraint()
    ... def capacity(m):
    ...     if m.x.value > 4:
    ...         yield m.x <= 4
    >>> results = pyo.SolverFactory("projcut").solve(model)
    >>> model.x.value
    4.0
    """

    def __init__(
        self, *sets: Any, rule: Any = None, integer_only: bool = False, **keywords: Any
    ) -> None:
        rule = _function(rule, "LazyConstraint")
        super().__init__(*sets, rule=rule, ctype=LazyConstraint, **keywords)
        self.integer_only = integer_only
        self.projection_rule: Callable[..., Any] | None = None

    def projection(self, rule: Callable[..., Any]) -> Callable[..., Any]:
        """Decorate a function ``(model, *index, direction)`` that projects.

        It finds the inner point in the variables' values, and ``direction[variable]`` is a
        number. It returns the largest feasible step, and the constraints that block it.

        Parameters
        ----------
        rule
            That function.
        """
        self.projection_rule = _function(rule, "A projection")
        return rule


class ScalarLazyConstraint(LazyData, LazyConstraint):
    __init__ = LazyConstraint.__init__


@ModelComponentFactory.register("Columns that projcut generates when they improve the objective.")
class LazyColumns(LazyComponent):
    """Variables that equal a sum of generated columns with nonnegative weights.

    The rule takes the model, any index, and an array of prices. It yields or returns the column
    that minimises ``prices @ column``, whatever the sense of the model; more may follow.

    Parameters
    ----------
    *sets
        Index sets. Each index is a family of its own.
    rule
        The pricing rule.
    variables
        The variables that a column adds to, its cost among them; or a function of the model and
        the index that returns them.
    count
        The least and the greatest total of the weights, or a function that returns them.
    exact
        False if the rule is a heuristic. No bound is claimed then.
    **keywords
        Those of any Pyomo component, such as `doc`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.cost, model.made = pyo.Var(), pyo.Var(bounds=(30, None))
    >>> model.least = pyo.Objective(expr=model.cost)
    >>> @model.LazyColumns(variables=[model.cost, model.made])
    ... def packs(m, prices):
    ...     yield min([[5, 4], [11, 10]], key=lambda pack: prices @ pack)
    >>> results = pyo.SolverFactory("projcut").solve(model)
    >>> model.cost.value
    33.0
    """

    def __init__(
        self,
        *sets: Any,
        rule: Any = None,
        variables: Any = None,
        count: Any = (0, None),
        exact: bool = True,
        **keywords: Any,
    ) -> None:
        rule = _function(rule, "LazyColumns")
        if variables is None:
            raise FamilyError("LazyColumns needs variables=, the variables that a column adds to.")
        super().__init__(*sets, rule=rule, ctype=LazyColumns, **keywords)
        if isinstance(variables, Iterator | ValuesView):
            variables = list(variables)
        self.variables, self.count, self.exact = variables, count, exact
        self.within_rule: Callable[..., Any] | None = None

    def within(self, rule: Callable[..., Any]) -> Callable[..., Any]:
        """Decorate a function ``(model, *index, prices, lower, upper)``.

        It prices among the columns within those bounds, and gives none if there is none. With it,
        the search can prove an integer solution optimal.

        Parameters
        ----------
        rule
            That function.
        """
        self.within_rule = _function(rule, "within")
        return rule


class ScalarLazyColumns(LazyData, LazyColumns):
    __init__ = LazyColumns.__init__


class LazyFamily(LazyData, LazyComponent):
    """Holds a family object, as its `rule`, so that it is cloned and deactivated with its block."""

    def __init__(self, family: Family) -> None:
        LazyComponent.__init__(self, rule=family, ctype=LazyFamily)


LAZY_TYPES = (LazyConstraint, LazyColumns, LazyFamily)


def essential(block: Any) -> list[Any]:
    """Return the block's own active lazy components that its optimum depends on."""
    from projcut.modelling.declared import is_essential

    return [
        component
        for component in block.component_objects(LAZY_TYPES, active=True, descend_into=False)
        if is_essential(component.rule) and any(member.active for member in component.values())
    ]


def _function(rule: Any, what: str) -> Any:
    if not callable(rule) or hasattr(rule, "is_expression_type"):
        raise FamilyError(
            f"{what} needs a function as its rule. Use it as a decorator, or pass rule=."
        )
    return rule


LazyConstraint._scalar = ScalarLazyConstraint
LazyColumns._scalar = ScalarLazyColumns
