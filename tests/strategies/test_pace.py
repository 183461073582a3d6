from types import SimpleNamespace

import pytest

from projcut.strategies.pace import Race


def raced(plain, stabilised, handicap=1.0):
    """Each kind is the share of the gap that a round closes, and its work. Return their order."""
    view, order = SimpleNamespace(outer_value=0.0, centre_value=1.0, proven_value=1.0, work=0.0), []

    def turns(letter, share, work):
        while True:
            order.append(letter)
            view.outer_value, view.work = (
                view.outer_value + share * (1 - view.outer_value),
                view.work + work,
            )
            yield

    race = Race(view, turns("p", *plain), [turns("s", *stabilised)])
    for _ in range(100):
        list(race.round(handicap))
    return "".join(order)


@pytest.mark.parametrize(
    ("plain", "stabilised", "handicap", "behind"),
    [
        ((0.01, 1), (0.05, 2), 1, "p"),
        ((0.01, 1), (0.05, 9), 1, "s"),
        ((0.01, 1), (0.05, 9), 5, "p"),
    ],
)
def test_the_kind_that_closes_less_for_its_work_is_tried_ever_more_rarely(
    plain, stabilised, handicap, behind
):
    order = raced(plain, stabilised, handicap)
    assert 4 <= order.count(behind) <= 8 and behind in order[50:]
