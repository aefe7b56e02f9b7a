"""An objective read literally, term by term, in 80-digit arithmetic, and differentiated by differences."""

import operator
from functools import reduce

import mpmath
import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

mp = mpmath.mp.clone()
mp.dps = 80
STEP = mp.mpf(10) ** -20

_OWN = {
    "Add": lambda *args: mp.fsum(args),
    "Mul": lambda *args: reduce(operator.mul, args),
    "Pow": operator.pow,
    "Abs": abs,
    "LambertW": lambda u, branch=0: mp.lambertw(u, int(branch)),
    "polygamma": lambda order, u: mp.psi(int(order), u),
    "conjugate": mp.conj,
    "Max": max,
    "Min": min,
    "Mod": operator.mod,
    "floor": lambda u: mp.floor(u + STEP**3),  # 5/3 - 5/3 may round to just below 0
    "And": lambda *args: all(args),
    "Or": lambda *args: any(args),
    "KroneckerDelta": lambda a, b, *_: mp.mpf(a == b),
    "Tuple": lambda *args: args,
    "Not": operator.not_,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
}


def _exact(value):
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    return np.frompyfunc(lambda entry: mp.mpf(float(entry)), 1, 1)(value)


class Oracle:
    """`shapes` gives each unknown's shape by name, or is the shape of a lone one called x."""

    def __init__(self, objective, shapes, values, base=0, boundary=None):
        self.objective, self.base, self.boundary = objective, base, boundary
        self.shapes = shapes if isinstance(shapes, dict) else {"x": shapes}
        self.values = {name: _exact(value) for name, value in values.items()}
        self.size = sum(int(np.prod(shape)) for shape in self.shapes.values())

    def _whole(self, node, names):
        return int(mp.nint(self._read(node, names)))

    def _read(self, node, names):
        if isinstance(node, sp.MatrixExpr | sp.MatrixBase):
            return self._matrix(node, names).item()
        if isinstance(node, MatrixElement):
            return self._matrix(node.parent, names)[self._whole(node.i, names), self._whole(node.j, names)]
        if isinstance(node, sp.Trace):
            return self._matrix(node.arg, names).trace()
        if isinstance(node, sp.Determinant):
            return mp.det(mp.matrix(self._matrix(node.arg, names).tolist()))
        if node.is_Symbol:
            return names[node.name]
        if node.is_Rational:
            return mp.mpf(node.p) / node.q
        if node is sp.I:
            return mp.j
        if not node.args:
            return bool(node) if node in (sp.true, sp.false) else mp.mpf(str(node.evalf(80)))
        if isinstance(node, sp.Indexed):
            at = tuple(self._whole(index, names) - self.base for index in node.indices)
            array = names[node.base.name]
            if all(0 <= k < extent for k, extent in zip(at, array.shape, strict=True)):
                return array[at]
            place = {s.name: mp.mpf(k + self.base) for s, k in zip(self.boundary.variables, at, strict=False)}
            return self._read(self.boundary.expr, names | place)
        if isinstance(node, (sp.Sum, sp.Product)):
            return self._fold(node, node.limits, names)
        if isinstance(node, sp.Piecewise):
            return next(self._read(value, names) for value, test in node.args if self._read(test, names))
        name = type(node).__name__
        return (_OWN.get(name) or getattr(mp, name))(*(self._read(arg, names) for arg in node.args))

    def _matrix(self, node, names):
        """By NumPy's own matrix operations on whole arrays, where symcg works entry by entry."""
        shape = [self._whole(sp.sympify(extent), names) for extent in node.shape]
        if isinstance(node, sp.MatrixSymbol):
            return names[node.name].reshape(shape)
        if isinstance(node, sp.MatrixBase):
            return np.array([self._read(entry, names) for entry in node], object).reshape(shape)
        parts = [
            self._matrix(arg, names) for arg in node.args if isinstance(arg, sp.MatrixExpr | sp.MatrixBase)
        ]
        match type(node).__name__:
            case "MatMul":
                numbers = [self._read(arg, names) for arg in node.args if not arg.is_Matrix]
                return reduce(operator.matmul, parts) * mp.fprod(numbers)
            case "MatAdd":
                return reduce(operator.add, parts)
            case "HadamardProduct":
                return reduce(operator.mul, parts)
            case "HadamardPower":
                return parts[0] ** self._read(node.exp, names)
            case "Transpose":
                return parts[0].T
            case "MatPow" | "Inverse":
                return np.array((mp.matrix(parts[0].tolist()) ** int(node.exp)).tolist(), object)
            case "ElementwiseApplyFunction":
                (variable,), body = node.function.variables, node.function.expr
                return np.frompyfunc(lambda u: self._read(body, names | {variable.name: u}), 1, 1)(parts[0])
            case "MatrixSlice":
                rows, columns = (slice(*(self._whole(end, names) for end in ends)) for ends in node.args[1:])
                return parts[0][rows, columns]
            case "DiagMatrix":
                return np.diag(parts[0].reshape(-1))
        return _exact({"Identity": np.eye(*shape), "OneMatrix": np.ones(shape)}[type(node).__name__])

    def _fold(self, node, limits, names):
        if not limits:
            return self._read(node.function, names)
        *inner, (index, low, high) = limits
        steps = range(self._whole(low, names), self._whole(high, names) + 1)
        terms = [self._fold(node, inner, names | {index.name: mp.mpf(k)}) for k in steps]
        return mp.fsum(terms) if isinstance(node, sp.Sum) else mp.fprod(terms)

    def at(self, x, *moves):
        """The value at x plus the sum of step*direction over `moves`."""
        point = np.array([mp.mpf(float(entry)) for entry in x], dtype=object)
        for step, direction in moves:
            point = point + np.array([step * float(entry) for entry in direction], dtype=object)
        return self._read(self.objective, self.values | self.named(point))

    def named(self, flat):
        ends = np.cumsum([int(np.prod(shape)) for shape in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(flat, ends[:-1]), strict=True)
        return {name: part.reshape(shape)[()] for (name, shape), part in parts}

    def along(self, x, d, alpha=0):
        """phi, phi' and phi''."""
        low, middle, high = (self.at(x, (alpha + k * STEP, d)) for k in (-1, 0, 1))
        return np.array([middle, (high - low) / (2 * STEP), (high - 2 * middle + low) / STEP**2], dtype=float)

    def gradient(self, x):
        here = self.at(x)
        return np.array([(self.at(x, (STEP, unit)) - here) / STEP for unit in np.eye(self.size)], dtype=float)

    def mixed(self, x, v, w):
        """v'Hw."""
        corners = (
            self.at(x, (STEP, v), (STEP, w)) - self.at(x, (STEP, v)) - self.at(x, (STEP, w)) + self.at(x)
        )
        return float(corners / STEP**2)
