"""Joins the extended formulation to the master, and checks solutions against the true functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices, Sparse, Vector, distinct
from projcut.core.cut import NO_CUTS
from projcut.core.expression import Call, Product, Sum, variables_in
from projcut.core.standard_form import Program, Solution
from projcut.core.symbols import Symbols
from projcut.families.convex.epigraphs import Epigraphs, count_of_first_cuts
from projcut.families.convex.functions import Functions
from projcut.families.convex.lifting import Epigraph, Inequality
from projcut.families.convex.oracle import ConvexOracle, Definitions
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.reading import ConvexModel, rows_of
from projcut.families.convex.sizes import Sizes
from projcut.families.convex.tangents import Origins, Tangents
from projcut.families.convex.tape import Tape
from projcut.families.convex.truth import TrueFunctions


class ConvexReducer:
    """The new variables go behind any that earlier families have added."""

    def __init__(
        self, model: ConvexModel, sizes: Sizes, program: Program, context: Context
    ) -> None:
        self._model, self._sizes, self._context, self._program = model, sizes, context, program
        self._units, self._width = sizes.units.variables, context.original.width
        new = program.width + np.arange(len(self._units) - self._width)
        self._numbers = np.concatenate([np.arange(self._width), new])  # in the master
        lifting = model.lifting
        expressions = [x for own in lifting.epigraphs for x in (own.argument, own.scale, own.limit)]
        expressions += [own.expression for own in lifting.functions]
        used = [j for x in expressions for j in variables_in(x)]
        for defined, value in lifting.definitions:
            used += [defined, *variables_in(value)]
        self._used = distinct(np.array(used, dtype=np.int64))
        self._places = dict(zip(self._used.tolist(), range(len(self._used)), strict=True))

    def reduction(self) -> Reduction:
        model, program = self._model, self._lifted()
        variables, truth = self._numbers[self._used], TrueFunctions(model, self._context)
        bounds = program.lower[variables], program.upper[variables]
        return Reduction(
            program,
            [(self._oracle(bounds), variables)] if len(variables) else [],
            partial(self._restore, truth),
            scaled=True,
            worst_rows=truth.tangents,
            row_sides=truth.sides,
            surcharge=truth.objective,
            note=trust_note(
                [model.name(own.source.row) for own in model.lifting.functions if not own.is_proven]
            ),
        )

    def _lifted(self) -> Program:
        model, program, units, width = self._model, self._program, self._units, self._width
        original, own = self._context.original, model.bounded
        changed = np.flatnonzero((own.lower != original.lower) | (own.upper != original.upper))
        program = program.with_bounds(
            changed, *(x[changed] / units[changed] for x in (own.lower, own.upper))
        )
        # A bound would take the place of a tangent, and with it the term's multiplier.
        lower = np.full(len(units), -inf)
        for j, value in model.lifting.definitions:
            lower[j] = 0.0 if value.terms and model.lifting.box.lower[j] >= 0 else lower[j]
        program = program.with_variables(np.zeros(len(units) - width), (lower / units)[width:], inf)
        gain, cost = self._sizes.units.objective, program.cost.copy()
        for j, a in model.cost.linear:
            cost[self._numbers[j]] += gain * a * units[j]
        program = replace(program, cost=cost, offset=program.offset + gain * model.cost.constant)
        rows = model.lifting.rows
        sides = -np.array([row.expression.constant for row in rows])
        matrix = (
            rows_of([row.expression for row in rows]).scale_columns(units).renumber(self._numbers)
        )
        return program.with_rows(
            matrix, np.where([row.is_equality for row in rows], sides, -inf), sides
        )

    def _oracle(self, bounds: tuple[Vector, Vector]) -> ConvexOracle:
        lifting, batches, first = self._model.lifting, list[Tangents](), NO_CUTS
        if terms := lifting.epigraphs:
            own = [
                x._replace(
                    argument=self._own(x.argument),
                    scale=self._own(x.scale),
                    limit=self._own(x.limit),
                    ratios=ratios,
                )
                for x, ratios in zip(terms, self._sizes.ratios, strict=True)
            ]
            batches.append(epigraphs := Epigraphs(own, self._sizes.typical, self._origins(terms)))
            first = epigraphs.first_cuts(count_of_first_cuts(len(terms)))
        if functions := lifting.functions:
            tape = Tape([self._own(x.expression) for x in functions])
            units = self._units[self._used]
            lower, upper = np.array([lifting.box.lower, lifting.box.upper])[:, self._used] / units
            describe = partial(described, self._context.symbols, self._used, units)
            origins, proven = self._origins(functions), np.array([x.is_proven for x in functions])
            batch = Functions(
                tape.pattern, tape.evaluate, origins, proven, (lower, upper), describe
            )
            batches.append(batch)
            batch.sample(CONVEX.samples)
        defined = np.array([self._places[j] for j, _ in lifting.definitions], dtype=np.int64)
        tape = Tape([self._own(x).times(1 / self._units[j]) for j, x in lifting.definitions])
        return ConvexOracle(
            "Convex", batches, bounds, first, Definitions(defined, tape, lifting.depth)
        )

    def _own(self, expression: Sum) -> Sum:
        """Return an expression in the oracle's numbers and units."""
        linear = tuple((self._places[j], a * self._units[j]) for j, a in expression.linear)
        terms = tuple((c, self._own_node(node)) for c, node in expression.terms)
        return Sum(expression.constant, linear, terms)

    def _own_node(self, node: Product | Call) -> Product | Call:
        if isinstance(node, Call):
            return Call(node.name, self._own(node.argument))
        return Product(tuple((self._own(base), exponent) for base, exponent in node.factors))

    def _origins(self, inequalities: Sequence[Epigraph | Inequality]) -> Origins:
        sources = [own.source for own in inequalities]
        names = {row: self._model.name(row) for row in {source.row for source in sources}}
        return Origins(
            [names[source.row] for source in sources],
            np.array([source.row if source.factor else -1 for source in sources]),
            np.array([source.factor or 1.0 for source in sources]),
            np.array([self._places.get(own.slack, -1) for own in inequalities]),
        )

    def _restore(self, truth: TrueFunctions, solution: Solution) -> Solution:
        point, width = solution.point.copy(), self._width
        point[:width] = (
            truth.with_definitions(point[:width] * self._units[:width]) / self._units[:width]
        )
        if solution.duals is None:
            return replace(solution, point=point)
        duals = solution.duals.copy()
        for number, row in enumerate(self._model.lifting.rows, self._program.height):
            if row.source.factor:
                duals[row.source.row] += row.source.factor * duals[number]
        return replace(solution, point=point, duals=duals)


def trust_note(names: Sequence[str]) -> str:
    names = [name[0].lower() + name[1:] for name in dict.fromkeys(names)]
    more = f", and {len(names) - CONVEX.named} more" if len(names) > CONVEX.named else ""
    return (
        f"Taken to be convex on trust: {', '.join(names[: CONVEX.named])}{more}." if names else ""
    )


def described(symbols: Symbols, variables: Indices, units: Vector, values: Sparse) -> str:
    """Return a row of values on an oracle's variables, as the user knows them."""
    pairs = zip(variables[values.index].tolist(), values.value * units[values.index], strict=True)
    terms = [
        f"{symbols.variable_name(j)} = {x:.6g}" for j, x in pairs if j < len(symbols.variables)
    ]
    return f"({', '.join(terms if len(terms) <= 6 else [*terms[:6], '...'])})"
