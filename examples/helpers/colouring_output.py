"""The command line of the colouring examples, and their result in words."""

from helpers.command import parser_for
from helpers.readers import read_dimacs


def colour(solve, description):
    arguments = parser_for(description, "petersen.col").parse_args()
    vertices, edges = read_dimacs(arguments.file)
    report = solve(vertices, edges, arguments.time_limit)
    if report.objective is None:
        raise SystemExit(report.message)
    print(f"{report.status}: {report.objective:g} colours; at least {report.bound:g} are needed")
    plain = set(vertices)  # the sets may overlap, and a vertex takes its first colour
    for number, column in enumerate(report.columns(), start=1):
        print(f"colour {number}:", *sorted(plain.intersection(column.tag)))
        plain.difference_update(column.tag)
