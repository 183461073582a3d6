"""The models of the public corpus, with the structure that their files give."""

from dataclasses import dataclass

import numpy as np

import projcut
from benchmarks import data
from benchmarks.models import part
from benchmarks.stochastic_models import SAMPLED

MOST_NONZEROS = 50_000  # of an extensive form; a larger one is sampled
FEWEST_SCENARIOS, MOST_SCENARIOS = 3, 40  # in a sample
ENDINGS = (".lp", ".mps", ".gz", ".txt", ".cor")


@dataclass
class Instance:
    """A problem, and the number of each row's block and each variable's scenario, or -1."""

    problem: projcut.Problem
    row_blocks: np.ndarray
    scenarios: np.ndarray

    @classmethod
    def of(cls, problem, blocks=()):
        row_blocks = np.full(len(problem.row_lower), -1)
        for number, rows in enumerate(blocks):
            row_blocks[rows] = number
        return cls(problem, row_blocks, np.full(len(problem.cost), -1))

    def shuffled(self, seed):
        random = np.random.default_rng(seed)
        rows, variables = map(random.permutation, self.problem.matrix.shape)
        problem = part(self.problem, rows, variables)
        problem.offset = self.problem.offset
        return Instance(problem, self.row_blocks[rows], self.scenarios[variables])

    def blocks(self):
        return members(self.row_blocks)


def members(labels):
    """Return the positions that have each label from 0 on."""
    return [np.flatnonzero(labels == k).tolist() for k in np.unique(labels[labels >= 0])]


def names(*folders):
    """Return the path of each model in these folders, from the data's root."""
    paths = (path for folder in folders for path in sorted((data.DATA / folder).rglob("*")))
    return [path.relative_to(data.DATA).as_posix() for path in paths if path.suffix in ENDINGS]


def read(name):
    path = data.DATA / name
    if path.suffix == ".cor":
        return _stochastic(path)
    if path.suffix == ".txt":
        return Instance.of(data.netlib(path.stem))
    if path.with_suffix(".dec").exists():
        return Instance.of(data.mps(name), data.blocks(name))
    if path.with_suffix(".block").exists():
        return Instance.of(data.mps(name), _listed_blocks(path.with_suffix(".block")))
    return Instance.of(data.mps(name))


def _listed_blocks(path):
    """The lines are pairs of a block and a row, or else each block has a heading and its rows."""
    lines = [list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip()]
    if any(len(line) != 2 for line in lines):
        return lines[1::2]
    return [[row for k, row in lines if k == block] for block in sorted({k for k, _ in lines})]


def _stochastic(path):
    single, own = projcut.read_smps(path, sample=1)
    problem = None if path.stem in SAMPLED else projcut.read_smps(path)[0]
    if problem is None or problem.matrix.nnz > MOST_NONZEROS:
        count = int(np.clip(MOST_NONZEROS // single.matrix.nnz, FEWEST_SCENARIOS, MOST_SCENARIOS))
        if problem is None or len(problem.cost) > own.start + count * len(own):
            problem = projcut.read_smps(path, sample=count)[0]
    problem.maximize |= path.stem.startswith("saphir")  # its file does not say so
    count = (len(problem.cost) - own.start) // len(own)
    height = (len(problem.row_lower) - len(single.row_lower)) // (count - 1)

    def labels(total, each):
        return np.repeat(np.arange(-1, count), [total - count * each, *[each] * count])

    return Instance(
        problem, labels(len(problem.row_lower), height), labels(len(problem.cost), len(own))
    )
