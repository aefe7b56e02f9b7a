"""Seeded random objectives in several unknowns, matrices and sparse data, against the oracle.

SYMCG_RANDOM_OBJECTIVES=200 makes a longer run.
"""

import os
import random

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from compiler.agreement import check_against_oracle, fine_grain  # noqa: F401

import symcg

pytestmark = [pytest.mark.sanitize, pytest.mark.usefixtures("fine_grain")]

SEEDS = range(int(os.environ.get("SYMCG_RANDOM_OBJECTIVES", 5)))
m, n, s = *sp.symbols("m n", integer=True), sp.Symbol("s")


class Names:
    """Makes up an unknown or a data array for each shape on demand."""

    def __init__(self, pick, kind):
        self.pick, self.kind, self.unknowns, self.data = pick, kind, {"s": s}, {}

    def array(self, *shape, unknown):
        name = "".join(["X" if unknown else "D", *map(str, shape)])
        return (self.unknowns if unknown else self.data).setdefault(name, self.kind(name, shape))

    def check(self, objective, seed):
        variables = self.pick.sample(list(self.unknowns.values()), len(self.unknowns))
        problem = symcg.Problem(objective, variables, list(self.data.values()), base=0)
        rng, sparse = np.random.default_rng(seed), {name for name in self.data if self.pick.random() < 0.4}
        for sizes in ({"m": 1, "n": 1}, {"m": 2, "n": 3}, {"m": 5, "n": 2}):
            values = {name: sizes[name] for name in problem.sizes}
            for name, array in self.data.items():
                shape = [sizes.get(str(extent), extent) for extent in array.shape]
                values[name] = rng.uniform(-1, 1, shape) * (rng.random(shape) < 0.7)
                if name in sparse and len(shape) == 2:
                    values[name] = scipy.sparse.csc_array(values[name])
            check_against_oracle(problem, values, rng, diagonal=False)


def random_matrix(names, rows, columns, depth):
    pick = names.pick
    if depth == 0:
        if pick.random() < 0.3:
            return sp.Transpose(names.array(columns, rows, unknown=pick.random() < 0.5))
        return names.array(rows, columns, unknown=pick.random() < 0.5)

    def part(rows=rows, columns=columns):
        return random_matrix(names, rows, columns, pick.randrange(depth))

    inner = pick.choice([m, n, 1, 2, 6])
    forms = [
        lambda: sp.MatMul(part(columns=inner), part(rows=inner)),
        lambda: sp.MatMul(part(columns=inner), part(rows=inner)),
        lambda: sp.MatAdd(part(), sp.MatMul(pick.choice([s, -1]), part())),
        lambda: sp.HadamardProduct(part(), part()),
        lambda: part().applyfunc(pick.choice([sp.tanh, sp.sin])),
    ]
    return pick.choice(forms)()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_matrix_expression(seed):
    pick = random.Random(seed)
    names = Names(pick, lambda name, shape: sp.MatrixSymbol(name, *shape))
    matrix = random_matrix(names, pick.choice([m, n]), pick.choice([m, n, 1]), 3)
    size = sp.Trace(sp.MatMul(sp.Transpose(matrix), matrix))
    other = sp.Trace(random_matrix(names, n, n, 2))
    names.check(pick.choice([size + other, sp.sqrt(1 + size) * other, size * s]), seed)


def unfolded_sum(body, *limits):
    """Sum's constructor would move the conditions of a Piecewise out of their loops."""
    total = sp.Expr.__new__(sp.Sum, body, *(sp.Tuple(*limit) for limit in limits))
    total.is_commutative = True
    return total


def random_entry(names, indices, depth):
    """A formula in some of `indices`, which maps each to its length."""
    pick = names.pick
    if depth == 0:
        used = pick.sample(list(indices), min(len(indices), pick.choice([1, 2, 2])))
        read = names.array(*(indices[index] for index in used), unknown=pick.random() < 0.6)
        places = [pick.choice([k, k, k, k, indices[k] - 1 - k, sp.Mod(2 * k + 1, indices[k])]) for k in used]
        return pick.choice([read[*places]] * 5 + [s, sp.cos(sum(used))])

    def part(more=None):
        return random_entry(names, indices | (more or {}), pick.randrange(depth))

    k, length = sp.Symbol(f"k{len(indices)}", integer=True), pick.choice([m, n])
    last = pick.choice([length - 1] * 3 + [sp.Min(length - 1, next(iter(indices)))])
    forms = [
        lambda: unfolded_sum(part({k: length}) * part({k: length}), (k, 0, last)),
        lambda: unfolded_sum(part({k: length}) * part({k: length}), (k, 0, last)),
        lambda: (part() - part()) ** 2,
        lambda: sp.sin(part()) * part(),
        lambda: sp.sqrt(1 + part() ** 2) + part(),
        lambda: sp.Piecewise((part(), pick.choice(list(indices)) > 0), (part(), True), evaluate=False),
    ]
    return pick.choice(forms)()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_nest_of_sums(seed):
    pick = random.Random(seed)
    names = Names(pick, lambda name, shape: sp.IndexedBase(name, shape=shape))
    i, j = sp.symbols("i j", integer=True)
    double = unfolded_sum(
        random_entry(names, {i: m, j: n}, 3), *pick.sample([(i, 0, m - 1), (j, 0, n - 1)], 2)
    )
    single = unfolded_sum(random_entry(names, {i: m}, 3), (i, 0, m - 1))
    names.check(pick.choice([double + single, double * sp.sin(single)]), seed)
