"""A vector function read literally by the mpmath oracle, and every compiled routine held against it."""

import numpy as np
import sympy as sp
from compiler.agreement import close
from compiler.oracle import Oracle, mp

from symcg.native.bound import doubles
from symcg.native.residuals import residuals_of


class VectorOracle(Oracle):
    """`outputs` and `over` are as the user wrote them, with `over` a list."""

    def __init__(self, outputs, over, shapes, values, base=0, boundary=None):
        super().__init__(list(outputs), shapes, values, base, boundary)
        self.over = over

    def _read(self, node, names):
        if node is not self.objective:
            return super()._read(node, names)
        return np.array(list(self._outputs(self.over, names)), object)

    def _outputs(self, over, names):
        if over:
            index, *ends = over[0]
            first, last = (self._whole(sp.sympify(end), names) for end in ends)
            for k in range(first, last + 1):
                yield from self._outputs(over[1:], names | {index.name: mp.mpf(k)})
            return
        for output in map(sp.sympify, self.objective):
            yield from self._matrix(output, names).flat if output.is_Matrix else [self._read(output, names)]

    def value_and_jacobian(self, x):
        return self.at(x).astype(float), self.gradient(x).T


def block_of_rows(fe, x, first, last):
    """What a least-squares solver is given: the outputs alone, and with the Jacobian."""
    length = last - first
    alone, values = np.full((2, length), np.nan)
    columns = np.full((fe.size, length + 2), np.nan)
    instance = fe._binding.acquire("rows")
    native = residuals_of(instance)
    native.row_values(native.problem, doubles(x), first, last, doubles(alone))
    native.rows(native.problem, doubles(x), first, last, doubles(values), doubles(columns), length + 2)
    fe._binding.release(instance)
    assert np.isnan(columns[:, length:]).all()
    return alone, values, columns[:, :length].T


def check_function(function, outputs, over, values, seed=0):
    fe = function.compile(values, threads=2)
    fe._binding.prebuild("jvp", "vjp", "jacobian", "entries", "rows")
    bound, rng = fe._values, np.random.default_rng(seed)
    oracle = VectorOracle(
        outputs, over, bound.shapes, bound.sizes | values, function.base, function._boundary
    )
    x, d = rng.uniform(0.3, 1.3, (2, fe.size))
    value, jacobian = oracle.value_and_jacobian(x)
    w = rng.uniform(-1, 1, len(value))

    assert fe.shape == jacobian.shape == fe.jacobian(x).shape
    close(fe.value(x), value)
    close(fe.jacobian(x), jacobian)
    close(fe.jacobian(list(x)), jacobian)
    sparse = fe.sparse_jacobian(x)
    sparse.check_format()
    assert sparse.has_canonical_format
    close(sparse.toarray(), jacobian)
    close(fe.jvp(x, d), jacobian @ d)
    close(fe.vjp(x, w), w @ jacobian)
    values_at, jacobians_at = fe.batch([d, x])
    close(values_at[1], value)
    close(jacobians_at[1], jacobian)

    alone = function.compile(values, threads=1)
    assert np.array_equal(alone.value(x), fe.value(x)) and np.array_equal(alone.vjp(x, w), fe.vjp(x, w))
    for first in range(0, len(value), 5):
        rows = slice(first, min(first + 5, len(value)))
        found = block_of_rows(fe, x, rows.start, rows.stop)
        for part, whole in zip(found, (value, value, jacobian), strict=True):
            close(part, whole[rows], whole)
    return fe, x, value, jacobian
