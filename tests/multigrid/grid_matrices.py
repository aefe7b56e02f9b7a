"""Hessians on grids, assembled by SciPy, and the native cycle built from one with no formula in between."""

import math
from functools import reduce
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from symcg.native.library import ffi
from symcg.plan.grid import Grid
from symcg.solve.multigrid import offer_on


def difference(extent, edge):
    """Differences of neighbours on a line whose ends are "held" at zero, "free" or "periodic"."""
    if edge == "periodic":
        return sparse.eye(extent, k=1) + sparse.eye(extent, k=1 - extent) - sparse.eye(extent)
    held = (sparse.eye(extent + 1, extent) - sparse.eye(extent + 1, extent, k=-1)).tocsr()
    return held if edge == "held" else held[1:-1]


def on_axes(shape, operators):
    """The product of operators that each act along one axis, given as {axis: operator}."""
    factors = [operators.get(axis, sparse.eye(extent)) for axis, extent in enumerate(shape)]
    return reduce(lambda left, right: sparse.kron(left, right, "csr"), factors)


def diffusion(shape, edges="held", conductivity=lambda axis, places: 1.0):
    """`conductivity` gets the coordinates of the links along an axis, which run from 0 to 1."""
    total = 0
    for axis, edge in enumerate(np.broadcast_to(edges, len(shape))):
        along = difference(shape[axis], edge)
        sides = [along.shape[0] if other == axis else extent for other, extent in enumerate(shape)]
        places = [index.ravel() / side for index, side in zip(np.indices(sides), sides, strict=True)]
        weights = np.broadcast_to(conductivity(axis, places), math.prod(sides)).astype(float)
        links = on_axes(shape, {axis: along})
        total = total + links.T @ sparse.diags(weights) @ links
    return sparse.csr_matrix(total)


def slopes(shape):
    """Forward differences along each axis, all at the same places, of an array that is zero outside."""
    same = {axis: sparse.eye(extent + 1, extent, k=-1) for axis, extent in enumerate(shape)}
    return [on_axes(shape, same | {axis: difference(extent, "held")}) for axis, extent in enumerate(shape)]


def elasticity(shape, lame=1.0):
    """The displacements along the axes are the components, stored one after the other."""
    rank, slope = len(shape), slopes(shape)
    gradient = [[sparse.kron(np.eye(rank)[[c]], along, "csr") for along in slope] for c in range(rank)]
    strains = [(gradient[a][b] + gradient[b][a]) / 2 for a, b in product(range(rank), repeat=2)]
    swelling = sum(gradient[axis][axis] for axis in range(rank))
    return sum(2 * strain.T @ strain for strain in strains) + lame * swelling.T @ swelling


def grid_of(matrix, shape, periodic):
    cells, entries = math.prod(shape), sparse.coo_matrix(matrix + sparse.eye(matrix.shape[0]))
    ends = [np.array(np.unravel_index(end % cells, shape)).T for end in (entries.row, entries.col)]
    offsets, half = ends[1] - ends[0], np.array(shape) // 2
    offsets = np.where(periodic, (offsets + half) % shape - half, offsets)
    rows = np.column_stack([entries.row // cells, entries.col // cells, offsets])
    distinct = np.unique(rows @ 32 ** np.arange(rows.shape[1]), return_index=True)[1]
    return Grid(
        extents=shape,
        strides=tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape))),
        periodic=tuple(np.broadcast_to(periodic, len(shape)).tolist()),
        starts=tuple(range(0, matrix.shape[0], cells)),
        couplings=rows[distinct],
        has_dense_part=False,
    )


class Cycle:
    """Calling it gives M^-1 g."""

    def __init__(self, matrix, shape, periodic=False, fixed=None, threads=1):
        self.size, self.updates = matrix.shape[0], 0
        self.supplied = offer_on(grid_of(matrix, shape, periodic), threads).make()
        self.is_built = self.update(matrix, fixed)

    def update(self, matrix, fixed=None):
        def view(pointer):
            return np.frombuffer(ffi.buffer(pointer, 8 * self.size))

        def hessp(objective, x, d, out, hooks):
            view(out)[:] = matrix @ view(d)

        self.matrix, self.fixed = matrix, fixed
        callback = ffi.callback(dict(ffi.typeof("symcg_objective").fields)["hessp"].type, hessp)
        objective = ffi.new("symcg_objective *", {"size": self.size, "hessp": callback})
        x, g, *scratch = (ffi.from_buffer("double[]", np.zeros(self.size)) for _ in range(4))
        mask = ffi.NULL if fixed is None else ffi.from_buffer("unsigned char[]", fixed)
        at = {"objective": objective, "x": x, "g": g, "fixed": mask, "scratch": scratch}
        self.updates += 1
        native = self.supplied.pointer
        return bool(
            native.update(native, ffi.new("symcg_update *", at | {"earlier_updates": self.updates - 1}))
        )

    def __call__(self, g):
        z, native = np.full(self.size, np.nan), self.supplied.pointer
        vectors = [ffi.from_buffer("double[]", vector) for vector in (np.ascontiguousarray(g), z)]
        self.gz = native.apply(native, ffi.NULL, *vectors)
        return z

    def dense(self):
        return np.array([self(unit) for unit in np.eye(self.size)])

    def iterations(self):
        """Those of SciPy's CG, preconditioned by the cycle, to cut a random residual by 10^8."""
        free = np.ones(self.size) if self.fixed is None else 1.0 - self.fixed
        matrix = sparse.diags(free) @ self.matrix @ sparse.diags(free)
        b, steps = matrix @ np.random.default_rng(0).normal(size=self.size), []
        inverse = LinearOperator(matrix.shape, self, dtype=float)
        cg(matrix, b, rtol=1e-8, maxiter=300, M=inverse, callback=lambda x: steps.append(1))
        return len(steps)
