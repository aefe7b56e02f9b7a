"""The multigrid cycle on matrices assembled by SciPy, and as the preconditioner of a solve."""

import numpy as np
import pytest
from multigrid.grid_matrices import Cycle, diffusion, elasticity
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import symcg
from symcg import InputError, Problem


def anisotropic(axis, places):
    return 1000.0**axis


def inclusion(axis, places):
    return np.where(abs(places[0] - 0.4) + abs(places[1] - 0.5) < 0.3, 1e4, 1)


def shifted(matrix):
    return matrix + 1e-3 * sparse.eye(matrix.shape[0])


# The matrix at a shape, whether it is periodic, and the most iterations to gain eight digits.
OPERATORS = {
    "laplacian": (diffusion, False, 12),
    "free edges": (lambda shape: shifted(diffusion(shape, "free")), False, 14),
    "periodic": (lambda shape: shifted(diffusion(shape, "periodic")), True, 16),
    "anisotropic": (lambda shape: diffusion(shape, conductivity=anisotropic), False, 20),
    "jumps": (lambda shape: diffusion(shape, conductivity=inclusion), False, 30),
    "elasticity": (elasticity, False, 24),
}


@pytest.mark.sanitize
@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("shape", [(13, 17), (5, 6, 7)])
def test_the_cycle_is_symmetric_and_positive_definite(name, shape):
    make, periodic, _ = OPERATORS[name]
    inverse = Cycle(make(shape), shape, periodic).dense()
    assert_allclose(inverse, inverse.T, atol=2e-4 * abs(inverse).max())
    assert np.linalg.eigvalsh(inverse + inverse.T).min() > 0


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("shape", [(37, 64), (150, 131), (21, 26, 32)])
def test_iterations_do_not_grow_with_the_grid(name, shape):
    make, periodic, most = OPERATORS[name]
    assert Cycle(make(shape), shape, periodic).iterations() <= most


def test_a_mask_of_fixed_entries():
    shape = (90, 77)
    y, x = np.indices(shape)
    fixed = (np.hypot(y - 40, x - 30) < 20).astype(np.uint8).ravel()
    cycle = Cycle(diffusion(shape), shape, fixed=fixed)
    assert not cycle(np.ones(fixed.size))[fixed == 1].any() and cycle.iterations() <= 16


def test_a_hessian_that_is_not_definite_or_not_finite():
    shape = (12, 15)
    inverse = Cycle(diffusion(shape) - 2 * sparse.eye(180), shape).dense()
    assert np.linalg.eigvalsh(inverse + inverse.T).min() > 0
    assert not Cycle(diffusion(shape) * np.nan, shape).is_built


@pytest.mark.parametrize(
    "method", ["auto", "fr", "threecg", "beta = max(0, min(hs, dy))", "lbfgs", "newton-cg"]
)
def test_any_method_solves_poissons_equation_in_a_few_iterations(method):
    links = "(u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2"
    problem = Problem.parse(f"Sum(({links})/2 - u[i,j], (i, -1, m-1), (j, -1, n-1))", ["u[m,n]"], boundary=0)
    result = symcg.minimize(problem.compile(m=120, n=97), {"u": 0}, method, precondition="multigrid")
    assert result.success and result.nit <= 14 and result.stages[1] == (0, "multigrid preconditioner")
    assert_allclose(result.x, spsolve(diffusion((120, 97)).tocsc(), np.ones(120 * 97)), rtol=1e-6)


def test_auto_takes_it_on_a_nonlinear_grid_with_the_same_bits_on_any_threads():
    problem = symcg.problems.get("minpack2-minimal-surface")
    one, three = (symcg.minimize(problem.compile(nx=300, ny=280, threads=t), gtol=1e-6) for t in (1, 3))
    assert one.success and one.nit < 60 and "multigrid preconditioner" in dict(one.stages).values()
    assert one.x.tobytes() == three.x.tobytes()


@pytest.mark.parametrize("name", ["curly20", "nondquar", "gen-rosenbrock"])
def test_a_band_or_an_arrowhead_is_no_grid(name):
    with pytest.raises(InputError, match="needs a grid.*direct"):
        symcg.minimize(symcg.problems.get(name).compile(n=1000), precondition="multigrid")
