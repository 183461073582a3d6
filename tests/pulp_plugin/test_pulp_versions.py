import pulp
import pytest

import projcut
from benchmarks.models import to_pulp
from pulp_projcut import PROJCUT, lazy_constraints, versions


@pytest.mark.parametrize(("name", "release"), [("4.0.0a12", (4, 0, 0)), ("2.8.0", (2, 8, 0))])
def test_an_unsupported_release_is_named(monkeypatch, name, release):
    prob, _ = to_pulp(projcut.Problem([1], upper=1))
    rule = lazy_constraints(prob)(lambda _: None)
    monkeypatch.setattr(pulp, "__version__", name)
    monkeypatch.setattr(versions, "_RELEASE", release)
    monkeypatch.setattr(versions, "PULP", versions.Pulp3())
    for use in (lambda: prob.solve(PROJCUT(msg=False)), lambda: projcut.check_family(rule)):
        with pytest.raises(projcut.SolverError, match=f"PuLP {name} is not supported"):
            use()
