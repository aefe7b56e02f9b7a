"""The value of what the reader returns, by plain loops, with every index checked against its array."""

import numpy as np
import sympy as sp

from symcg.formulas.reader import read_formula

SIZES = {"m": 5, "n": 3, "k": 2, "p": 4}


def value_of(expression, values, base):
    def visit(node, named):
        if isinstance(node, sp.Symbol):
            return sp.sympify(named[node.name])
        if isinstance(node, sp.Indexed):
            array = np.asarray(values[node.base.name])
            place = tuple(int(visit(index, named)) - base for index in node.indices)
            assert all(0 <= at < extent for at, extent in zip(place, array.shape, strict=True)), node
            return sp.sympify(array[place].item())
        if isinstance(node, (sp.Sum, sp.Product)):
            return repeat(node, node.limits, named)
        if isinstance(node, sp.Piecewise):
            return next(visit(value, named) for value, test in node.args if visit(test, named))
        return node.func(*(visit(part, named) for part in node.args)) if node.args else node

    def repeat(node, limits, named):
        if not limits:
            return visit(node.function, named)
        index, first, last = limits[-1]
        steps = range(visit(first, named), visit(last, named) + 1)
        combine = sp.Add if isinstance(node, sp.Sum) else sp.Mul
        return combine(*(repeat(node, limits[:-1], named | {index.name: step}) for step in steps))

    return float(visit(expression, values))


def arrays_for(declarations, seed=0):
    """Values for names such as "A[m,n]". I, J and E hold indices from 0, each below 3."""
    rng = np.random.default_rng(seed)
    values = {}
    for declaration in declarations.split():
        name, _, shape = declaration.rstrip("]").partition("[")
        shape = [SIZES.get(size) or int(size) for size in shape.split(",") if size]
        values[name] = rng.integers(0, 3, shape) if name in "IJE" else rng.uniform(0.5, 1.5, shape or None)
    return values


def evaluate(formula, values):
    """Index data is moved to the formula's base. Sizes come from the values, where those tell them."""
    base = formula.base or 0
    values = {name: value + base if name in "IJE" else value for name, value in values.items()}
    variables = formula.variables if isinstance(formula.variables, list) else [formula.variables]
    sizes = dict(SIZES)
    for array in (*variables, *formula.parameters):
        for extent, length in zip(
            getattr(array, "shape", None) or (), np.shape(values[array.name]), strict=False
        ):
            sizes |= {extent.name: length} if extent.is_Symbol else {}
    return value_of(formula.objective, sizes | values, base)


def read(text, variables, parameters):
    return read_formula(text, variables.split() or None, parameters.split())
