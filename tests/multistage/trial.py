"""One seed: a tree, the same in other units, and the verdict on its solve."""

from unittest import mock

import numpy as np

import projcut
from projcut.families.stages import programs
from projcut.families.stages.parameters import STAGES
from tests.multistage.trees import disguised, draw, policy_value
from tests.support import truth


def verdict(seed):
    """Return "wrong" for a false claim, "weak" for a missing one, or else the status."""
    random = np.random.default_rng(seed)
    tame = draw(random)
    tree, unit = disguised(tame, random, spread=random.choice([0, 1, 1, 1]))
    status, optimum = truth(tame.extensive())
    is_sampled, is_checked, is_large = random.random(3) < (0.15, 0.15, 0.05)
    # A tree that is sampled counts as too large for a last enumeration, and a stage for the kernel.
    limits = {"enumerated_work": 0} if is_sampled else {}
    height = -1 if is_large and not is_sampled else programs.LARGE
    family, line = tree.family(sample=bool(is_sampled)), f"seed {seed}: {status} {optimum}, but"
    try:
        with mock.patch.dict(vars(STAGES), limits), mock.patch.object(programs, "LARGE", height):
            report = projcut.solve(tree.main, family, threads=1, time_limit=30, rel_gap=1e-6)
    except projcut.ModelError as error:
        # A stage is refused as unbounded before anyone knows whether it can be reached.
        is_right = "unbounded" in str(error) and status != "optimal"
        is_excused = "unbounded" in str(error) and _has_unweighted_outcomes(tame)
        return "refused" if is_right or is_excused else "wrong", f"{line} {error}"
    line += f" {report!r} in units of {unit:.3g}, sampled {is_sampled}: {report.message}"
    if status != "optimal" or report.status in ("infeasible", "unbounded"):
        is_claimed = (
            report.status in ("optimal", "infeasible", "unbounded") or report.objective is not None
        )
        return str(status) if report.status == status else "wrong" if is_claimed else "weak", line
    sign, room = -1 if tame.main.maximize else 1, 2e-6 * abs(optimum) + 1e-6
    if sign * (report.bound / unit - optimum) > room:
        return "wrong", line
    if report.objective is not None:
        if sign * (optimum - report.objective / unit) > room:
            return "wrong", line
        if is_checked:
            value = policy_value(tree, family, report.values) / unit
            if (
                not -room
                <= sign * (value - optimum)
                <= abs(report.objective / unit - optimum) + room
            ):
                return "wrong", f"{line} The policy has {value}."
    if report.status == "optimal":
        return "after a fallback" if report.fallbacks else "optimal", line
    return "settled" if is_sampled and report.status == "feasible" else "weak", line


def _has_unweighted_outcomes(tree):
    """Such an outcome can be unbounded, though the extensive form is not."""
    keys = [
        [None],
        *([key for t, key in tree.models if t == s] for s in range(1, len(tree.stages))),
    ]
    tables = [
        entry(parent) if callable(entry) else entry
        for entry, parents in zip(tree.stages, keys, strict=True)
        for parent in parents
    ]
    has_zero = any(0 in table.values() for table in tables)
    return has_zero or (tree.risk is not None and tree.risk.weight == 1)
