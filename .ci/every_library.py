"""Has symcg build one library of every kind, and write two exports into the folder that is given."""

import sys
from pathlib import Path

import numpy as np
import sympy as sp

import symcg

torsion = symcg.problems.get("minpack2-torsion")
grid = torsion.compile(nx=20, ny=20)
for precondition in ("multigrid", "direct"):
    symcg.minimize(grid, method="prp+", precondition=precondition)
grid.sparse_hessian(grid.start)
symcg.minimize(grid, method="prp+", bounds=(0, 0.1))
symcg.fit("y = a*exp(b*t)", {"t": [0, 1, 2], "y": [1, 2, 4.1]}, start={"a": 1, "b": 1})

with_products = symcg.Problem.parse(
    "sum(loggamma(2 + tanh(A @ W))) + sum(W**2)", variables=["W[n,n]"], parameters=["A[m,n]"]
)
symcg.minimize(with_products.compile(A=np.ones((3, 2))), {"W": 0})

u, v = sp.symbols("u v")
function = symcg.Function([u**2 + v, sp.sin(u * v)], [u, v])
function.compile().jacobian([1, 2])

symcg.generate(torsion, Path(sys.argv[1]) / "solver", method="prp+")
symcg.generate(function, Path(sys.argv[1]) / "function")
