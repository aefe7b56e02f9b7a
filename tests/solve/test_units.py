"""Without a gtol, neither the answer nor `success` depends on the units of f and x, or on a constant in f.

SYMCG_RANDOM_CASES raises the number of random objectives of each family.
"""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solve.objectives import problem

from symcg import minimize

CASES = int(os.environ.get("SYMCG_RANDOM_CASES", "2"))

# A convex function of U, and its derivative. Only the last makes a sum of squares.
SHAPES = {
    "exp": ("exp(U)", np.exp),
    "hyperbola": ("sqrt(1 + U^2)", lambda u: u / np.sqrt(1 + u**2)),
    "barrier": ("(U^2/20 - log(U + 4))", lambda u: u / 10 - 1 / (u + 4)),
    "softplus": ("(log(1 + exp(U)) + U^2/50)", lambda u: 1 / (1 + np.exp(-u)) + u / 25),
    "quartic": ("(U^4 + U^2)", lambda u: 4 * u**3 + 2 * u),
}


def objective(shape):
    """In u = x/s, a weighted sum of the shape, springs between neighbours, and a tilt."""
    own = SHAPES[shape][0].replace("U", "(x[i]/s[i])")
    springs = "Sum(k[i]*(x[i+1]/s[i+1] - x[i]/s[i])^2, (i, 0, n-2))"
    text = f"c*(Sum(w[i]*{own} - b[i]*x[i]/s[i], (i, 0, n-1)) + {springs}) + offset"
    return problem(text, None, ("c", "offset", "w", "b", "s", "k"))


def draw(shape, n, random):
    """Data whose tilt puts the only minimum at a random point, that point, and a start."""
    answer, w = random.uniform(-2, 2, n), 10 ** random.uniform(-1, 1, n)
    k = random.uniform(0.5, 1, n - 1) * 10 ** random.uniform(-2, 1)
    pull = 2 * k * np.diff(answer)
    b = w * SHAPES[shape][1](answer) + np.append(0, pull) - np.append(pull, 0)
    return {"w": w, "k": k, "b": b}, answer, random.uniform(-2, 2, n) * (random.random() < 0.7)


def changes_of_units(n, random):
    """Each is the factor of f, the constant added to it, and the factors of the unknowns."""
    same, mixed = np.ones(n), random.permutation(np.resize([1e-9, 1e9, 1], n))
    yield from [(1, 0, same), (1e12, 0, same), (1e-12, 0, same), (1, 1e9, same)]
    yield from [(1, 0, 1e9 * same), (1, 0, 1e-9 * same), (1, 0, mixed)]
    yield random.choice([1e-12, 1e12]), random.choice([0, 1e9]), 10 ** random.uniform(-9, 9, n)


@pytest.mark.parametrize("n", [2, 20, 20_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_units_change_neither_the_answer_nor_success(shape, n):
    for seed in range(CASES if n > 100 else 5 * CASES):
        random = np.random.default_rng([seed, n])
        data, answer, start = draw(shape, n, random)
        for c, offset, s in changes_of_units(n, random):
            ev = objective(shape).compile(n=n, c=c, offset=offset, s=s, threads=1, **data)
            result = minimize(ev, start * s)
            case = f"seed {seed}, c = {c}, offset = {offset}, s = {s[:2]}: {result.message}"
            assert result.success and "unique" not in result.message, case
            assert_allclose(result.x / s, answer, atol=1e-5 if n > 100 else 1e-7, rtol=0, err_msg=case)
            rounding = 1e-12 * c / s.min()
            assert result.gradient_norm <= max(1e-6, rounding), case
