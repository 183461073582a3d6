"""Draws the manual's pictures from real solves: ``python -m benchmarks.picture``."""

from dataclasses import dataclass, field

import matplotlib.pyplot as plt
import numpy as np

import projcut
from benchmarks import stochastic_models
from projcut.contracts.strategy import Strategy
from projcut.strategies import InOut, Kelley, Projection

CENTRE, RADII, GAIN, ROUNDS = np.array([3.6, 3.2]), np.array([3.2, 2.4]), np.array([1.0, 1.5]), 3


@dataclass
class Round:
    outer: np.ndarray
    inner: np.ndarray | None = None
    asked: list = field(default_factory=list)  # points, each with its cut or None


class Ellipse(projcut.ConstraintFamily):
    """It notes in the last of the `rounds` what it is asked."""

    def __init__(self, rounds):
        super().__init__([0, 1])
        self.rounds = rounds

    def tangent(self, x):
        unit = (x - CENTRE) / RADII
        normal = unit / np.linalg.norm(unit) / RADII
        return projcut.Cut.at_most(normal, 1 + normal @ CENTRE)

    def separate(self, x):
        cut = self.tangent(x) if np.linalg.norm((x - CENTRE) / RADII) > 1 + 1e-9 else None
        self.rounds[-1].asked.append((x.copy(), cut))
        return cut

    def project(self, x, d):
        u, v = (x - CENTRE) / RADII, d / RADII
        length = (np.sqrt((u @ v) ** 2 + (v @ v) * (1 - u @ u)) - u @ v) / (v @ v)
        self.rounds[-1].inner = x.copy()
        self.rounds[-1].asked.append((x + length * d, cut := self.tangent(x + length * d)))
        return projcut.Step(length, [cut])

    def interior_point(self):
        return np.array([2.0, 2.0])


@dataclass(frozen=True)
class Watched(Strategy):
    strategy: Strategy
    rounds: list

    def turns(self, search):
        turns = self.strategy.turns(search)
        while True:
            self.rounds.append(Round(search.outer.copy()))
            yield next(turns)


def rounds_of(strategy):
    """Return the first rounds, without what the search for an inner point asked."""
    family = Ellipse(rounds := [])
    problem = projcut.Problem(GAIN, upper=[9, 8], maximize=True)
    projcut.solve(problem, family, strategy=Watched(strategy, rounds), max_iterations=ROUNDS)
    inner = family.interior_point()
    for now in rounds:
        now.asked = [pair for pair in now.asked if not np.allclose(pair[0], inner)]
        if isinstance(strategy, InOut):
            now.inner = inner
            inner = next((x for x, cut in reversed(now.asked) if cut is None), inner)
    return rounds


def draw(axes, now, earlier):
    angles, across = np.linspace(0, 2 * np.pi, 200), np.array([-1.0, 10.0])
    axes.fill(*(CENTRE + RADII * np.c_[np.cos(angles), np.sin(angles)]).T, color="#cfe8cf")
    axes.add_patch(plt.Rectangle((0, 0), 9, 8, fill=False, color="0.6"))
    for one, colour in [*((x, "0.6") for x in earlier), (now, "tab:red")]:
        for cut in filter(None, (cut for _, cut in one.asked)):
            (a, b), label = cut.coefficients, "new cut" if one is now else "earlier cuts"
            axes.plot(across, (cut.rhs - a * across) / b, color=colour, lw=1.3, label=label)
    if now.inner is not None:
        axes.plot(*np.array([now.inner, now.outer]).T, "k:", lw=1)
        axes.plot(*now.inner, "s", color="tab:blue", label="inner point")
    for x, cut in now.asked:
        if cut is None or cut.coefficients @ x <= cut.rhs + 1e-9:
            axes.plot(*x, "o", color="tab:green", label="feasible point")
        elif not np.allclose(x, now.outer):
            axes.plot(*x, "X", color="tab:orange", ms=8, label="rejected point")
    axes.plot(*now.outer, "o", mfc="white", color="black", label="outer point")
    axes.set(xlim=(-0.4, 9.4), ylim=(-0.4, 8.4), xticks=[], yticks=[], aspect="equal")
    axes.set_frame_on(False)


def strategies(folder):
    chosen = {"kelley": Kelley(), "projection": Projection(slides=0), "smoothing": InOut(0.55)}
    for name, strategy in chosen.items():
        figure, panels = plt.subplots(1, ROUNDS, figsize=(9, 3.5), layout="constrained")
        rounds, entries = rounds_of(strategy), {}
        for k, axes in enumerate(panels):
            draw(axes, rounds[k], rounds[:k])
            axes.set_title(f"Round {k + 1}")
            entries |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        panels[0].annotate(
            "better", (7.4, 0.4), (8.2, 1.6), arrowprops={"arrowstyle": "<-"}, ha="center"
        )
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=6,
            frameon=False,
            columnspacing=1,
        )
        figure.savefig(f"{folder}/{name}.png", dpi=100)


def convergence(folder):
    problem, second = stochastic_models.network(200, 50, 100)
    plain, projected = (
        projcut.solve(problem, projcut.Benders(second), strategy=name, relax=True)
        for name in ("kelley", "projection")
    )
    axes = projected.plot(plain, against="rounds")
    axes.set_title("Benders on a network-design LP")
    axes.figure.savefig(f"{folder}/convergence.png", dpi=110)
    print(f"projection: {projected.iterations} rounds; kelley: {plain.iterations}")


if __name__ == "__main__":
    strategies("docs/pictures")
    convergence("docs/pictures")
