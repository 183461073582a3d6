"""What a solve notes on its way, for a later one to start from."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import Cuts
from projcut.runtime.parameters import RUNTIME


class Question(NamedTuple):
    """What an oracle was asked, in the master's units."""

    oracle: int
    point: Vector  # of the master, or the prices of the oracle's own variables
    answer: Cuts | Sparse  # cuts in the master's numbers, or the values of columns


class Root(NamedTuple):
    """The last master of the relaxation."""

    point: Vector  # for a master of columns, the dual values of the model's rows and variables
    cuts: Cuts  # or the shapes of columns
    weights: Vector  # their dual values, or for columns their primal ones
    basis: Any = None  # of a master of rows, if its solver tells
    is_dual: bool = False


class Trail:
    def __init__(self) -> None:
        self.questions = deque[Question]()  # the latest
        self.root: Root | None = None
        self._size = 0

    def note(self, oracle: int, point: Vector, answer: Cuts | Sparse) -> None:
        if len(answer):
            self.questions.append(question := Question(oracle, point, answer))
            self._size += _size(question)
        while self._size > RUNTIME.trail_size:
            self._size -= _size(self.questions.popleft())


def _size(question: Question) -> int:
    rows = question.answer.rows if isinstance(question.answer, Cuts) else question.answer
    return len(question.point) + 2 * len(rows.value) + 100
