"""The command line of the cutting examples, and their plan in words and as a picture."""

from decimal import Decimal
from pathlib import Path

from helpers.command import parser_for
from helpers.readers import read_orders


def cut(solve, description):
    parser = parser_for(description, "orders.csv")
    parser.add_argument("--roll", type=lambda text: Decimal(f"{float(text):.15g}"), default="6")
    parser.add_argument("--picture", default="plan.svg", help="where to draw the plan")
    arguments = parser.parse_args()
    orders = read_orders(arguments.file)
    report = solve(orders, arguments.roll, arguments.time_limit)
    if report.objective is None:
        raise SystemExit(report.message)
    plan = []
    for column in sorted(report.columns(), key=lambda column: -column.weight):
        counts = zip(orders, column.values, strict=False)  # the last value is the cost
        pieces = sorted((x for x, copies in counts for _ in range(round(copies))), reverse=True)
        plan.append((round(column.weight), pieces))
    print(f"{report.status}: {report.objective:g} rolls; at least {report.bound:g} are needed")
    for rolls, pieces in plan:
        print(
            f"{rolls:5} x  {' + '.join(map(str, pieces))}  (waste {arguments.roll - sum(pieces)})"
        )
    Path(arguments.picture).write_text(as_svg(plan, arguments.roll), encoding="utf-8")


def as_svg(plan, roll):
    lengths = sorted({piece for _, pieces in plan for piece in pieces})
    shapes = []
    for row, (rolls, pieces) in enumerate(plan):
        left, top = 60.0, 10 + 34 * row
        shapes.append(f'<text x="30" y="{top + 18}">{rolls} x</text>')
        shapes.append(f'<rect x="60" y="{top}" width="720" height="26" fill="#ddd"/>')
        for piece in pieces:
            width, hue = float(720 * piece / roll), 360 * lengths.index(piece) // len(lengths)
            paint = f'fill="hsl({hue}, 60%, 78%)" stroke="white"'
            shapes.append(f'<rect x="{left}" y="{top}" width="{width}" height="26" {paint}/>')
            shapes.append(f'<text x="{left + width / 2}" y="{top + 18}">{piece}</text>')
            left += width
    size = f'width="790" height="{34 * len(plan) + 12}"'
    font = 'font-family="sans-serif" font-size="13" text-anchor="middle"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>{"".join(shapes)}</svg>\n'
