"""A day's staffing, and the pricing of shifts that both shift examples use."""

import numpy as np

import projcut

NEEDED = [2, 2, 1, 1, 1, 2, 4, 7, 9, 9, 8, 8, 10, 10, 8, 7, 8, 9, 9, 7, 6, 4, 3, 2]  # each hour


def cheapest_shift(prices):
    """Return the shift with the least price. A column is its wage, then a 1 for each hour worked.

    A shift lasts 4 to 9 hours. One of more than 6 has an unpaid break of an hour, in neither its
    first three hours nor its last two. The wage is 20 a shift, and 10 an hour.
    """
    shifts = []
    for start in range(24):
        for length in range(4, 10):
            hours = [(start + k) % 24 for k in range(length)]
            pause = max(hours[3:-2], key=lambda hour: prices[1 + hour]) if length > 6 else None
            worked = np.isin(range(24), [hour for hour in hours if hour != pause])
            label = f"{start:2}:00 for {length} h" + f", break at {pause}:00" * (length > 6)
            shifts.append(projcut.Column([20 + 10 * worked.sum(), *worked], tag=label))
    return min(shifts, key=lambda shift: prices @ shift.values)


def show(report):
    print(f"{report.status}: cost {report.objective:g}")
    for column in sorted(report.columns(), key=lambda column: column.tag):
        print(f"{column.weight:3.0f} x {column.tag}")
