"""Joins the stages to the master for one solve."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.families.stages.exact import EnumeratedCost, enumeration_work
from projcut.families.stages.oracle import MasterUnits
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import NestedPasses, pools_for
from projcut.families.stages.policy import Policy
from projcut.families.stages.programs import StagePrograms
from projcut.families.stages.rays import make_first_cuts
from projcut.families.stages.reading import ReadStages
from projcut.families.stages.sampled import SampledCost
from projcut.families.stages.scaling import scaled
from projcut.families.stages.storage import SavedPolicy
from projcut.families.stages.tree import counts_of


@dataclass
class StagesReducer:
    _read: ReadStages
    _reference: Vector  # the first state's usual size, which need not be its unit in the master
    _first: Indices  # the state that the main model leaves
    _context: Context
    _deliver: Callable[[Policy], None]  # gets the policy of a certified point

    def reduction(
        self, program: Program, sample: bool | None, seed: int, saved: SavedPolicy | None
    ) -> Reduction:
        context, first, self._seed = self._context, self._first, seed
        self._in_master = context.units.variables[first]
        self._model = model = scaled(self._read, self._reference)
        if sample is None:
            sample = enumeration_work(list(model.stages)) > STAGES.enumerated_work
        self._is_sampled = sample
        context.say(self._headline())
        self._pools = pools_for(model, STAGES.trial_states if sample else np.inf)
        programs = StagePrograms(model.stages, context.clock, context.workers.team)
        passes = NestedPasses(model, self._pools, programs, seed)
        recalled = [] if saved is None else saved.start(self._read, model, self._pools)
        make_first_cuts(passes)
        passes.backward(0, recalled)
        # The estimate's cost in the master is about 1, so that its tolerances mean something.
        ratio = context.units.objective / model.gain
        cost = power_below(max(model.unit * ratio, 1.0))
        units = MasterUnits(self._in_master / model.units[0], cost / ratio, cost)
        self._oracle = (SampledCost if sample else EnumeratedCost)(passes, units, context)
        master = program.with_variables(np.array([cost]), -np.inf, np.inf)
        oracles = [(self._oracle, np.append(first, program.width))]
        return Reduction(
            master, oracles, scaled=True, worst_rows=self._prove, surcharge=self._surcharge
        )

    def _headline(self) -> str:
        tree = [stage.branching for stage in self._model.stages]
        models, count = sum(len(x.keys) for x in tree), counts_of(tree)[-1].sum()
        shown = (
            f"{count:,.0f}" if count < 1e12 else f"{count:.1e}" if count < 1e200 else "countless"
        )
        method = "sampled" if self._is_sampled else "enumerated"
        return f"Stages: {len(tree)} stages, {models:,} models and {shown} scenarios, {method}."

    def _prove(self, point: Vector) -> Cuts:
        """Prove the point's cost. An empty row stands for a scenario in which it is infeasible."""
        programs = StagePrograms(self._model.stages, self._context.clock.overtime())
        passes = NestedPasses(self._model, self._pools, programs, self._seed)
        self._proven = None
        programs.widen()
        with suppress(Stop):  # there is no time for a proof
            self._proven = self._oracle.value_at(point[self._first] / self._in_master, passes)
            if self._proven is None and not self._is_sampled:
                return Cuts.of(Sparse.empty(1), -np.ones(1), tags=objects(["feasibility"]))
        return NO_CUTS

    def _surcharge(self, point: Vector) -> float:
        model, state = self._model, point[self._first]
        proven = self._oracle.known_at(state / self._in_master) or self._proven
        cost = self._context.original.value(point)
        self._deliver(Policy(self._read, self._reference, model, self._pools, state, cost, proven))
        return np.inf if proven is None else proven.value / model.gain
