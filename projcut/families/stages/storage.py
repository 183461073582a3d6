"""A policy as plain data, in the user's units. The manual describes the format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.errors import ModelError, warn
from projcut.families.scenarios.copies import Layout
from projcut.families.stages.cuts import CutPool, points_of
from projcut.families.stages.enumeration import Decisions
from projcut.families.stages.oracle import PolicyValue
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import Trials, pools_for
from projcut.families.stages.policy import Policy
from projcut.families.stages.reading import ReadStages
from projcut.families.stages.scaling import ScaledStages, scaled
from projcut.families.stages.stage import Future
from projcut.families.stages.tree import Branching

_SENSES = {1.0: "minimize", -1.0: "maximize"}


def as_data(policy: Policy) -> dict[str, Any]:
    read, model, proven, stages = policy.read, policy.model, policy.proven, []
    for t, digest in enumerate(read.digests()):
        pool, units, gain = policy.pools[t], model.units[t], model.gain
        cuts, factors = pool.optimality, np.append(1 / units, 1.0)
        states = (pool.trial_states * units).tolist()
        stage = {
            "state": _labels(read.builder.layouts[t]),
            "data": digest,
            "nodes": _parents([stage.branching for stage in read.stages], t),
            "optimality": {
                "nodes": cuts.nodes.tolist(),
                "cuts": (cuts.lines * factors / gain).tolist(),
                "states": [None if x else s for x, s in zip(pool.is_lasting, states, strict=True)],
            },
            "feasibility": {
                "nodes": pool.feasibility.nodes.tolist(),
                "cuts": (pool.feasibility.lines * factors).tolist(),
                "causes": [[stage, str(key)] for stage, key in pool.causes],
            },
        }
        if proven and proven.inner and t:
            table, starts, _ = proven.inner[t - 1]
            stage["inner"] = {
                "nodes": np.arange(len(starts) - 1).repeat(np.diff(starts)).tolist(),
                "states": (table[:-2].T * units).tolist(),
                "costs": (table[-1] / gain).tolist(),
            }
        if proven and proven.decisions:
            (nodes, reached), children, costs = proven.decisions[t]
            is_last = t + 1 == len(read.stages)  # whose programs have no future, and so no ties
            stage["decisions"] = {
                "nodes": nodes.tolist(),
                "states": (reached * units).tolist(),
                "children": [] if is_last else children.tolist(),
                "costs": [] if is_last else (costs / gain).tolist(),
            }
        stages.append(stage)
    first = {
        "state": policy.state.tolist(),
        "cost": policy.cost,
        "scale": policy.reference.tolist(),
    }
    return {"sense": _SENSES[read.sense], "main": first, "stages": stages}


@dataclass(frozen=True)
class SavedPolicy:
    data: dict[str, Any]
    path: str

    def __deepcopy__(self, memo: Any) -> SavedPolicy:
        return self

    @property
    def sense(self) -> float:
        return 1.0 if self.data["sense"] == _SENSES[1.0] else -1.0

    def check_fit(
        self, tree: Sequence[Branching], layouts: Sequence[Layout], sense: float | None
    ) -> None:
        """`layouts` are those of the states before the stages, as far as they are known."""
        saved = self.data["stages"]
        if len(saved) != len(tree):
            raise self._misfit(f"it has {len(saved)} stages, and the model has {len(tree)}")
        for t, (stage, layout) in enumerate(zip(saved, layouts, strict=False)):
            if (labels := _labels(layout)) != stage["state"]:
                raise self._misfit(
                    f"its stage {t + 1} receives the state {_listed(stage['state'])}, and the "
                    f"model's receives {_listed(labels)}"
                )
            self._nodes(tree, t)
        if sense is not None and sense != self.sense:
            raise self._misfit(f"it is to {self.data['sense']}, and the model is not")

    def policy(self, read: ReadStages) -> Policy:
        """Return the policy for simulations. For other data, only the cuts are of any use."""
        first = self.data["main"]
        is_same = all(self._are_valid(read, "They still make the decisions"))
        model = scaled(read, reference := np.array(first["scale"], dtype=np.float64))
        pools, state = pools_for(model, np.inf), np.array(first["state"], dtype=np.float64)
        for t, pool in enumerate(pools[:-1]):
            self._fill(pool, t, model)
        proven = self._proven(model, pools[-1].future, state) if is_same else None
        return Policy(read, reference, model, pools, state, first["cost"], proven)

    def start(
        self, read: ReadStages, model: ScaledStages, pools: Sequence[CutPool]
    ) -> list[Trials]:
        """Give a solve the cuts that are valid for its data. Return the trial states of the others,
        at which it can make its own."""
        recalled = []
        for t, is_valid in enumerate(self._are_valid(read, "The solve makes new ones")):
            nodes, _, states = self._cuts(t, model, "optimality")
            trials = Trials(nodes, states).take(~np.isnan(states).any(axis=1))
            if is_valid:
                self._fill(pools[t], t, model)
            else:
                step = len(trials.nodes) // STAGES.recalled_states + 1
                recalled.append(trials.take(slice(None, None, step)))
        return recalled

    def _are_valid(self, read: ReadStages, consequence: str) -> list[bool]:
        self.check_fit([stage.branching for stage in read.stages], read.builder.layouts, read.sense)
        pairs = zip(self.data["stages"], read.digests(), strict=True)
        are_valid = [stage["data"] == digest for stage, digest in pairs]
        if not all(are_valid):
            warn(
                f"{self.path} was saved for other data: the models, probabilities or risk of stage "
                f"{are_valid.count(False)} differ. So the saved cuts give no bound up to that "
                f"stage. {consequence}."
            )
        return are_valid

    def _fill(self, pool: CutPool, t: int, model: ScaledStages) -> None:
        nodes, lines, states = self._cuts(t, model, "optimality")
        pool.restore(nodes, lines * model.gain, states)
        nodes, lines, picks = self._cuts(t, model, "feasibility")
        causes = self.data["stages"][t]["feasibility"]["causes"]
        pool.add_feasibility(nodes, lines, [tuple(causes[k]) for k in picks])

    def _cuts(self, t: int, model: ScaledStages, kind: str) -> tuple[Indices, Vector, Any]:
        """Return each cut for every node that it serves now. Also return its trial state, or for
        a feasibility cut its place in the file."""
        saved, units = self.data["stages"][t][kind], model.units[t]
        tree, old = [stage.branching for stage in model.stages], np.array(saved["nodes"], np.int64)
        wanted = self._nodes(tree, t)
        first, last = old.searchsorted(wanted), old.searchsorted(wanted, "right")
        picks = np.concatenate(list(map(np.arange, first, last)))
        nodes = np.arange(len(wanted)).repeat(last - first)
        lines = _table(saved["cuts"], len(units) + 1)[picks] * np.append(units, 1.0)
        if kind == "feasibility":
            return nodes, lines, picks
        states = [[np.nan] * len(units) if state is None else state for state in saved["states"]]
        return nodes, lines, _table(states, len(units))[picks] / units

    def _nodes(self, tree: Sequence[Branching], t: int) -> Indices:
        """Return the saved node that each of a stage's nodes stands for."""
        saved, now = self.data["stages"][t]["nodes"], _parents(tree, t)
        if saved == now or len(saved) == 1:
            return np.arange(len(now)) * (len(saved) > 1)
        numbers = {key: k for k, keys in enumerate(saved) for key in keys}
        for key in (keys[0] for keys in now if keys[0] not in numbers):
            raise self._misfit(f"it has no cuts for what follows the key {key!r} of stage {t}")
        return np.array([numbers[keys[0]] for keys in now])

    def _proven(self, model: ScaledStages, end: Future, state: Vector) -> PolicyValue | None:
        inner, decisions = [], []
        for t, stage in enumerate(self.data["stages"]):
            if (saved := stage.get("inner") or stage.get("decisions")) is None:
                continue
            units, count = model.units[t], len(model.stages[t].branching.chances)
            nodes, states = (
                np.array(saved["nodes"], np.int64),
                _table(saved["states"], len(units)) / units,
            )
            costs = np.array(saved["costs"], dtype=np.float64) * model.gain
            if "inner" in stage:
                table = np.ascontiguousarray(np.vstack([points_of(states).T, costs]))
                inner.append(Future(table, nodes.searchsorted(np.arange(count + 1)), True))
            else:
                children = np.array(saved["children"], dtype=np.int64)
                decisions.append(Decisions(Trials(nodes, states), children, costs))
        if not (inner or decisions):
            return None
        return PolicyValue(state, np.inf, decisions or None, [*inner, end] if inner else None)

    def _misfit(self, reason: str) -> ModelError:
        return ModelError(
            f"{self.path} does not fit this model: {reason}. Load it into the model that it was "
            "saved from, or solve this one anew."
        )


def _labels(layout: Layout) -> list[str]:
    return [",".join(map(str, index)) for index in layout.indices]


def _listed(labels: Sequence[str]) -> str:
    return f"[{'; '.join(labels[:6])}{'; ...' if labels[6:] else ''}] of {len(labels)} variables"


def _parents(tree: Sequence[Branching], t: int) -> list[list[str]]:
    """Return for each node of a stage the keys that lead to it, as text."""
    parents: list[list[str]] = [[] for _ in range(len(tree[t].chances))]
    for node, key in zip(tree[t].entered_by, tree[t - 1].keys if t else [None], strict=True):
        parents[node].append(str(key))
    return parents


def _table(lines: Sequence[Any], width: int) -> Vector:
    return np.array(lines, dtype=np.float64).reshape(len(lines), width)
