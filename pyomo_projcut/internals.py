"""All that the plugin uses of Pyomo's private names, to check against each new release."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from typing import Any
from weakref import ref

from pyomo.core.base.component import ActiveComponentData
from pyomo.core.base.global_set import UnindexedComponent_index, UnindexedComponent_set
from pyomo.core.base.indexed_component import ActiveIndexedComponent
from pyomo.core.base.PyomoModel import ModelSolution, ModelSolutions
from pyomo.opt import OptSolver, ResultsFormat

# Attributes of variables and constraints. Their properties evaluate what was set, and are slow.
BOUNDS, DOMAIN, ACTIVE, RELATION = ("_lb", "_ub"), "_domain", "_active", "_expr"
# The records that two transformations leave on a block.
SCALED, AGGREGATED = "component_scaling_factor_map", "_var_aggregator_info"
# Where interfaces and their solution loaders keep the solver's own model.
NATIVE_MODELS = ("_solver_model", "_cplex_model", "_xp_prob")
# The methods that the newest and the oldest interface to Xpress call last before Xpress runs.
XPRESS_LAST_STEPS = ("_apply_solver_controls", "_solve_model")
# Transformations that keep the meaning of variables, but drop constraints or fixed terms.
PREPROCESSORS = {
    f"pyomo.contrib.preprocessing.plugins.{module}": f"contrib.{name}"
    for module, name in (
        ("bounds_to_vars", "constraints_to_var_bounds"),
        ("remove_zero_terms", "remove_zero_terms"),
        ("deactivate_trivial_constraints", "deactivate_trivial_constraints"),
    )
}
KKT = "pyomo.core.plugins.transform.kkt"
_SOLVERS = ("pyomo.contrib.solver.", "pyomo.contrib.appsi.", "pyomo.solvers.")
_GUROBI = "pyomo.contrib.solver.solvers.gurobi.gurobi_direct_base"
_MANY_CLIENTS = 2**30

members_of = attrgetter("_data")  # of an indexed component, as a dict
declarations_of = attrgetter("_decl_order")  # of a block, as a list of pairs that only grows
value_of = attrgetter("_value")
symbols_of = attrgetter("_smap")  # of legacy results
native_model_of = attrgetter("_solver_model")
persistent_model_of = attrgetter("_pyomo_model")  # that a classic persistent interface holds
highs_model_of = attrgetter("_model")  # the Pyomo model that an interface to HiGHS holds
parse_options = OptSolver._options_string_to_dict


class LazyData(ActiveComponentData):  # type: ignore[misc]
    """One member of a lazy component. It holds nothing but whether it is active."""

    __slots__ = ()


class RuleComponent(ActiveIndexedComponent):  # type: ignore[misc]
    """A component with a rule and one member for each index."""

    _ComponentDataClass = LazyData

    def __init__(self, *sets: Any, rule: Any, **keywords: Any) -> None:
        if isinstance(self, LazyData):
            ActiveComponentData.__init__(self, self)
            self._index = UnindexedComponent_index
        ActiveIndexedComponent.__init__(self, *sets, **keywords)
        self.rule = rule

    def construct(self, data: Any = None) -> None:
        self._constructed = True
        for anonymous in self._anonymous_sets or ():
            anonymous.construct()
        for index in self.index_set():
            member = self._data[index] = LazyData(self) if self.is_indexed() else self
            member._index = index

    def _pprint(self) -> Any:
        index = self._index_set if self.is_indexed() else None
        header = [("Size", len(self)), ("Index", index), ("Active", self.active)]
        rule = getattr(self.rule, "__name__", type(self.rule).__name__)
        return header, self.items(), ("Rule", "Active"), lambda _, member: [rule, member.active]


def is_unindexed(sets: Sequence[Any]) -> bool:
    return not sets or (len(sets) == 1 and sets[0] is UnindexedComponent_set)


def restore_members(component: Any, members: dict[Any, Any]) -> None:
    component._data.clear()
    component._data.update(members)
    for member in members.values():
        member._component = ref(component)


def set_values(variables: Sequence[Any], values: Sequence[Any]) -> None:
    """`set_value` would be ten times slower, and would change the variables' stale flags."""
    for variable, number in zip(variables, values, strict=True):
        variable._value = number


def domain_key(variable: Any) -> Any:
    """Return a key that is equal only for variables with the same domain and bounds."""
    lower, upper = variable._lb, variable._ub
    lower = lower if lower.__class__ in (int, float) else (id(lower),)
    upper = upper if upper.__class__ in (int, float) else (id(upper),)
    return id(variable._domain), lower, upper


def evaluate(node: Any, arguments: list[Any]) -> Any:
    return node._apply_operation(arguments)


def appsi_options(solver: Any) -> str:
    """Return the name of the attribute that holds an APPSI solver's options."""
    return next(n for n in dir(solver) if n.endswith("_options") and not n.startswith("_"))


@contextmanager
def keeping_gurobi_environment() -> Iterator[None]:
    """Keep Pyomo from closing Gurobi's environment in the middle of a solve.

    Pyomo closes it when its count of clients reaches zero. A persistent solver that is freed unused
    is counted off twice, and from then on any object that is freed can close the environment.
    """
    base: Any = getattr(sys.modules.get(_GUROBI), "GurobiDirectBase", None)
    if not hasattr(base, "_num_gurobipy_env_clients"):
        yield
        return
    base._num_gurobipy_env_clients += _MANY_CLIENTS
    try:
        yield
    finally:
        base._num_gurobipy_env_clients = max(base._num_gurobipy_env_clients - _MANY_CLIENTS, 0)


def declare_milp_solver(solver: Any) -> None:
    solver._capabilities.update({"linear": True, "integer": True})
    solver._results_format = ResultsFormat.soln


def set_symbols(results: Any, symbols: Any) -> None:
    """Tell ``solutions.load_from`` what the names in legacy results stand for, if there are any."""
    results._smap_id = None
    if symbols is not None:
        results._smap = symbols


def record_solution(block: Any, status: Any, gap: float) -> None:
    """List the loaded values in `block.solutions`, from which ``store_to`` writes them out."""
    if isinstance(solutions := getattr(block, "solutions", None), ModelSolutions):
        solution = ModelSolution()
        solution._metadata.update(status=status, gap=gap, message=None)
        solutions.clear(clear_symbol_maps=False)
        solutions.solutions.append(solution)


def calling_module() -> str | None:
    """Return the solver's or transformation's module that called our caller through Pyomo alone.

    Only the stack tells these from `clone` or `pprint`, which ask a model the same questions.
    Pyomo has no hook for the start of a solve, and its solvers take no notice of unknown parts.
    """
    frame: Any = sys._getframe(2)
    while frame and (module := str(frame.f_globals.get("__name__"))).startswith("pyomo."):
        caller = frame.f_locals.get("self") if module.startswith(_SOLVERS) else None
        if hasattr(type(caller), "solve") or module in (*PREPROCESSORS, KKT):
            return module
        frame = frame.f_back
    return None


def allow_in_factory(solver: Any) -> None:
    """Let ``SolverFactory("projcut", solver=solver)`` compute ``"solver=" + solver``.

    The factory adds the user's very object, and Python looks for `__radd__` only on its class. So
    the object belongs to a subclass until that sum. The other routes would change Pyomo's factory
    or the solver's class for the whole process.
    """
    kind = type(solver)
    if not hasattr(kind, "solve") or hasattr(kind, "__radd__"):
        return

    def add(self: Any, text: str) -> str:
        object.__setattr__(self, "__class__", kind)
        return text

    body = {"__radd__": add, "__slots__": (), "__module__": kind.__module__}
    object.__setattr__(solver, "__class__", type(kind.__name__, (kind,), body))
