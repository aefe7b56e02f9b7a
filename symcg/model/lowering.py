"""From SymPy expressions to the graph. Anything without a real meaning in C is refused by name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from sympy.core.function import AppliedUndef

from symcg.errors import InputError
from symcg.graph import arithmetic, conditions, integers, special, sums
from symcg.graph.arithmetic import call, constant
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import Node, Range, leaves
from symcg.model import doubts, functions, matrices
from symcg.model.complex_parts import REAL_VALUED, ComplexReader
from symcg.model.layout import Layout, Unknown
from symcg.model.scope import IndexReader, NotAnIndexError, Scope
from symcg.model.signature import Signature, hidden_extent, identity

_EXACT_IN_A_DOUBLE = 2**53
_INDEX_RELATIONS: dict[str, Callable[..., Node]] = {
    "<": conditions.below,
    "<=": conditions.at_most,
    "==": conditions.same,
}


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative)


class Lowering:
    def __init__(self, signature: Signature, base: int, boundary: sp.Lambda | None) -> None:
        self.signature = signature
        self.boundary = boundary
        self.reader = IndexReader(signature, base)
        self.layout = Layout.of({v.name: self.reader.shape(v.name, v.shape) for v in signature.variables})
        self.unknowns = dict(zip((v.key for v in signature.variables), self.layout.unknowns, strict=True))
        self._names = {
            *signature.numbers,
            *signature.sizes,
            *(variable.name for variable in signature.variables),
        }
        self.complex = ComplexReader(self.value, base)
        self.reversed_ranges: list[doubts.ReversedRange] = []
        self.size_hints: dict[tuple[str, Node], None] = {}
        self.read_from_first: set[str] = set()  # dimensions of shapeless data whose first entry may be read

    def value(self, expression: sp.Basic, scope: Scope) -> Node:
        if expression not in scope.lowered:
            scope.lowered[expression] = self._value(expression, scope)
        return scope.lowered[expression]

    def _value(self, expression: sp.Basic, scope: Scope) -> Node:
        if isinstance(expression, (sp.Symbol, sp.Idx)):
            return self._symbol(expression, scope)
        if isinstance(expression, sp.Indexed):
            return self._read(expression, scope)
        if isinstance(expression, sp.IndexedBase):
            raise InputError(
                f"The array {expression} is used without an index. Write {expression}[i] in a Sum."
            )
        if matrices.is_matrix(expression) or isinstance(expression, matrices.SCALARS):
            return self.value(matrices.index_form(expression, self.reader.base), scope)
        if not isinstance(expression, sp.Expr):
            raise InputError(
                f"{type(expression).__name__} is not a real number: {expression}. "
                "Write a scalar, with Piecewise for conditions."
            )
        if self.complex.is_complex(expression):
            return self.complex.real_value(expression, scope)
        if isinstance(expression, REAL_VALUED) and self.complex.is_complex(expression.args[0]):
            return self.complex.real_function(expression, scope)
        if expression.is_Atom and expression.is_number:
            return self._number(expression, scope)
        if expression.is_Add:
            total = arithmetic.add([self.value(term, scope) for term in expression.args])
            return functions.complement_sigmoid(total)
        if expression.is_Mul or _is_divisor(expression):
            return self._quotient(expression, scope)
        if expression.is_Pow:
            return self._power(expression, expression.base, expression.exp, scope)
        if isinstance(expression, (sp.Sum, sp.Product)):
            return self._reduction(expression, len(expression.limits), scope)
        if isinstance(expression, sp.Piecewise):
            return self._piecewise(expression, scope)
        if isinstance(expression, sp.KroneckerDelta):
            is_equal = self._relation(sp.Eq(*expression.args[:2], evaluate=False), scope)
            return arithmetic.select(is_equal, arithmetic.ONE, arithmetic.ZERO)
        return self._function(expression, scope)

    def _number(self, expression: sp.Expr, scope: Scope) -> Node:
        if expression.is_Rational:
            try:
                return constant(float(Fraction(expression.p, expression.q)))
            except OverflowError:
                number = complex(math.inf)
        else:
            evaluated = expression.evalf(30)
            number = (
                complex(evaluated) if evaluated.is_finite or evaluated.is_extended_real else complex(math.nan)
            )
        if number.imag:
            raise InputError(
                f"The objective is complex, not real: it holds {expression}. Use real numbers only."
            )
        if not math.isfinite(number.real) and not (scope.in_branch and not expression.is_finite):
            raise InputError(
                f"The objective holds {sp.N(expression, 3)}, which is not a finite double. "
                "Look for a division by zero, or rescale the problem."
            )
        return constant(number.real)

    def _symbol(self, symbol: sp.Basic, scope: Scope) -> Node:
        key = identity(symbol)
        if key in scope.indices or key in self.reader.sizes:
            return arithmetic.real(self.reader.form(symbol, scope))
        if key in self.unknowns and not self.unknowns[key].shape:
            return self.unknowns[key].load()
        if symbol.name in self.signature.numbers:
            return arithmetic.parameter(symbol.name)
        if key in self.unknowns or key in self.reader.data:
            raise InputError(f"The array {symbol} is used without an index. Write {symbol}[i] in a Sum.")
        raise InputError(
            f"The symbol {symbol} is unknown: it is not declared as a variable or a parameter. "
            "Add it to one of the two, or correct its spelling."
        )

    def _read(self, read: sp.Indexed, scope: Scope) -> Node:
        name = read.base.name
        if identity(read) in self.unknowns:
            return self.unknowns[identity(read)].load()
        if name in self.reader.data:
            array = self.reader.data[name]
            self._note_sizes(read, scope)
            entry = self.reader.entry(array, read, scope)
            return arithmetic.real(entry) if array.role == "integer" else entry
        if name not in self.unknowns or not self.unknowns[name].shape:
            raise InputError(
                f"{read} is unknown: {name} is not declared as a variable or as a data array. "
                f"Add the array {name} to variables or parameters, or correct its spelling."
            )
        return self._read_unknown(self.unknowns[name], read, scope)

    def _read_unknown(self, unknown: Unknown, read: sp.Indexed, scope: Scope) -> Node:
        position = self.reader.position(read, len(unknown.shape), scope)
        if not self._has_boundary(unknown):
            return unknown.load(position, self.reader.guard(read, position, unknown.shape, scope))
        within = conditions.inside(position, unknown.shape)
        if within is TRUE:
            return unknown.load(position)
        outside = self.at(self.boundary, position, scope.where(conditions.negate(within)), "boundary")
        return arithmetic.select(within, unknown.load(position, within), outside)

    def _has_boundary(self, unknown: Unknown) -> bool:
        """Among several unknowns, the boundary belongs to the grids: the arrays of the highest rank."""
        highest_rank = max(len(other.shape) for other in self.layout.unknowns)
        return self.boundary is not None and len(unknown.shape) == highest_rank

    def at(self, rule: sp.Lambda, position: list[Node], scope: Scope, purpose: str) -> Node:
        """The value of a rule over the variable's indices, at a position counted from 0."""
        if rule.variables and len(rule.variables) != len(position):
            raise InputError(
                f"The {purpose} rule takes {len(rule.variables)} indices. Give it {len(position)}."
            )
        if any(read.base.name in self.unknowns for read in rule.expr.atoms(sp.Indexed)):
            raise InputError(
                f"The {purpose} values may not read the variables. For a periodic grid, use Mod."
            )
        named = zip(rule.variables, position, strict=False)
        indices = {identity(symbol): integers.plus(entry, self.reader.base) for symbol, entry in named}
        return self.value(rule.expr, replace(scope, indices=indices, lowered={}))

    def _note_sizes(self, read: sp.Indexed, scope: Scope) -> None:
        """Note how far the formula reads along data that has no declared shape."""
        name = read.base.name
        for axis, entry in enumerate(self.reader.position(read, len(self.reader.data[name].shape), scope)):
            if (dimension := hidden_extent(name, axis)) in self.reader.sizes:
                last = integers.bound(entry, scope.ranges, 1)
                # A read that is guarded or led by data is content with any length.
                is_known = last is not None and scope.reached is TRUE and not leaves(last)
                length = integers.plus(last, 1) if last and is_known else self.reader.sizes[dimension]
                self.size_hints[dimension, length] = None
                first = integers.constant_of(integers.bound(entry, scope.ranges, -1) or entry)
                if first is None or first <= 0:
                    self.read_from_first.add(dimension)

    def _power(self, whole: sp.Expr, base: sp.Expr, exponent: sp.Expr, scope: Scope) -> Node:
        power = self.value(exponent, scope.made_sensitive())
        if exponent.is_Rational and not exponent.is_Integer and power.data.is_integer():
            raise InputError(f"The exponent of {base} is too close to an integer for a double. Round it.")
        is_polynomial = power.op == "constant" and power.data.is_integer()
        is_even = is_polynomial and power.data % 2 == 0
        if isinstance(base, sp.Abs) and is_even and not self.complex.is_complex(base.args[0]):
            base = base.args[0]  # smooth, so rounding in it does not matter
        value = self.value(base, scope if is_polynomial else scope.made_sensitive())
        if value.op == power.op == "constant" and whole.is_number:
            return self._number(whole, scope)
        if value.op == "constant" and value.data < 0 and power.active:
            raise InputError(
                f"The objective is complex, not real: {whole} has a negative base. Use a positive one."
            )
        return arithmetic.power(value, power)

    def _quotient(self, expression: sp.Expr, scope: Scope) -> Node:
        number, rest = expression.as_coeff_Mul()
        factors = list(sp.Mul.make_args(rest))
        logistic = self._logistic_factors(factors, scope)
        divisors = [factor for factor in factors if _is_divisor(factor)]
        top = [self.value(factor, scope) for factor in factors if not _is_divisor(factor)]
        moving = [f for f in divisors if not f.exp.is_Integer or self.value(f.base, scope).active]
        bottom = []
        for factor in divisors:
            if inverse := self._inverse(factor, scope, is_alone=len(moving) == 1):
                top.append(inverse)
            else:
                positive = sp.Pow(factor.base, -factor.exp, evaluate=False)
                bottom.append(self._power(positive, factor.base, -factor.exp, scope))
        top += logistic
        exact = scope.sensitive or not any(node.active for node in top + bottom)
        if exact and number.is_Rational and max(abs(number.p), number.q) < _EXACT_IN_A_DOUBLE:
            top.append(constant(number.p))
            bottom.append(constant(number.q))
        else:
            top.append(self._number(number, scope))
        if exact:
            return arithmetic.divide(arithmetic.product(top), arithmetic.product(bottom))
        # A divisor that does not depend on the variables becomes a coefficient, computed outside the loop.
        above, core = arithmetic.coefficient_and_core(arithmetic.product(top))
        below, divisor = arithmetic.coefficient_and_core(arithmetic.product(bottom))
        return arithmetic.product([above, arithmetic.reciprocal(below), arithmetic.divide(core, divisor)])

    def _inverse(self, divisor: sp.Pow, scope: Scope, *, is_alone: bool) -> Node | None:
        """A negative whole power as a factor, where that is better than a division."""
        if not divisor.exp.is_Integer or not (base := self.value(divisor.base, scope)).active:
            return None
        count = constant(-int(divisor.exp))
        if base.op == "call" and base.data == "tgamma":
            return arithmetic.power(special.reciprocal_gamma(base.args[0]), count)
        is_norm = base.op == "call" and base.data in ("sqrt", "hypot", "fabs")
        if scope.sensitive or count is arithmetic.ONE or is_norm or not is_alone:
            return None
        return arithmetic.power(arithmetic.reciprocal(base), count)  # all its powers share one division

    def _logistic_factors(self, factors: list[sp.Expr], scope: Scope) -> list[Node]:
        """Take the likes of `exp(u)/(1 + exp(u))` out of `factors`, as sigmoids that cannot overflow."""
        found = []
        for factor in list(factors):
            if not (factor.is_Pow and factor.exp.is_Integer and -8 <= factor.exp < 0):
                continue
            exponents = functions.exponents_of(factor.base)
            if exponents is None or len(exponents) != 2:
                continue
            count = -int(factor.exp)
            while count:
                # 1/(exp(a) + exp(b)) = exp(-a)*sigmoid(a - b), for an a that cancels or is a number.
                choices = [
                    (other, (other.args[0] if other is not None else 0) - a, a - b)
                    for other in [*(other for other in factors if isinstance(other, sp.exp)), None]
                    for a, b in (exponents, exponents[::-1])
                ]
                choice = next((choice for choice in choices if choice[1].is_number), None)
                if choice is None:
                    break
                if choice[0] is not None:
                    factors.remove(choice[0])
                found += [
                    self._number(sp.exp(choice[1]), scope),
                    call("sigmoid", self.value(choice[2], scope)),
                ]
                count -= 1
            factors.remove(factor)
            if count:
                factors.append(sp.Pow(factor.base, -count, evaluate=False))
        return found

    def _reduction(self, expression: sp.Sum | sp.Product, depth: int, scope: Scope) -> Node:
        if depth == 0:
            return self.value(expression.function, scope)
        kind = type(expression).__name__
        symbol, *ends = expression.limits[depth - 1]
        lower, upper = (self.reader.bound(end, scope, kind) for end in ends)
        span = Range(integers.index(f"loop{len(scope.ranges)}"), lower, upper)
        self.reversed_ranges += doubts.reversed_range(kind, expression.limits[depth - 1], span, scope)
        body = self._reduction(expression, depth - 1, scope.inside(symbol, span))
        return (sums.sum_over if isinstance(expression, sp.Sum) else sums.product_over)(span, body)

    def _piecewise(self, expression: sp.Piecewise, scope: Scope) -> Node:
        doubts.check_conditions(expression, scope, self._names)
        branches = []
        for value, written in expression.args:
            test = self.condition(written, scope)
            if test is not FALSE:
                branches.append((test, self.value(value, scope.where(test))))
            if test is TRUE:
                break
            scope = scope.where(conditions.negate(test))
        result = undefined = functions.undefined([node for branch in branches for node in branch])
        for test, chosen in reversed(branches):
            result = arithmetic.select(test, undefined if chosen.op == "nan" else chosen, result)
        return result

    def _function(self, expression: sp.Expr, scope: Scope) -> Node:
        name = type(expression).__name__
        if isinstance(expression, AppliedUndef):
            raise InputError(
                f"The function {name} is unknown. Write out its definition, or correct its spelling."
            )
        if isinstance(expression, (sp.Mod, sp.floor, sp.ceiling)):
            try:
                return arithmetic.real(self.reader.form(expression, scope))
            except NotAnIndexError:
                pass
        build = functions.SMOOTH.get(name) or functions.SENSITIVE.get(name)
        if build is None and expression.is_number and not isinstance(expression, sp.Integral):
            return self._number(expression, scope)
        if build is not None:
            inner = scope if name in functions.SMOOTH else scope.made_sensitive()
            args = [self.value(arg, inner) for arg in expression.args]
            if all(arg.op == "constant" for arg in args) and expression.is_number:
                return self._number(expression, scope)
            return build(*args)
        cure = "Call .doit() on it first" if name in ("Derivative", "Integral", "Subs") else "Rewrite it"
        raise InputError(
            f"{name} is not supported: {expression}. {cure}, in terms of elementary functions, erf, "
            "the gamma functions, LambertW, Abs, Max, Min, Piecewise, Sum and Product."
        )

    def condition(self, expression: sp.Basic, scope: Scope) -> Node:
        if expression in (sp.true, sp.false):
            return TRUE if expression is sp.true else FALSE
        if expression.is_Relational:
            return self._relation(expression, scope)
        if isinstance(expression, (sp.And, sp.Or)):
            return self._connective(expression, scope)
        if isinstance(expression, sp.Not):
            return conditions.negate(self.condition(expression.args[0], scope))
        if isinstance(expression, (sp.ITE, sp.Xor, sp.Implies, sp.Equivalent)):
            return self.condition(expression.to_nnf(simplify=False), scope)
        raise InputError(
            f"{type(expression).__name__} is not supported as a condition: {expression}. "
            "Use comparisons joined by And, Or and Not."
        )

    def _connective(self, expression: sp.And | sp.Or, scope: Scope) -> Node:
        """SymPy keeps no order here. Tests on indices come first, since they may shield the other reads."""
        is_and = isinstance(expression, sp.And)
        tests = []
        for arg in sorted(expression.args, key=lambda arg: arg.has(sp.Indexed)):
            tests.append(self.condition(arg, scope))
            scope = scope.where(tests[-1] if is_and else conditions.negate(tests[-1]))
        return (conditions.all_of if is_and else conditions.any_of)(tests)

    def _relation(self, relation: sp.Rel, scope: Scope) -> Node:
        operator = {">": "<", ">=": "<=", "!=": "=="}.get(relation.rel_op, relation.rel_op)
        sides = relation.args[::-1] if relation.rel_op in (">", ">=") else relation.args
        try:
            forms = [self.reader.form(side, scope) for side in sides]
            test = _INDEX_RELATIONS[operator](*forms)
        except NotAnIndexError:
            inner = replace(scope, sensitive=True, in_branch=True, lowered={})
            test = conditions.compare(operator, *(self.value(side, inner) for side in sides))
        return conditions.negate(test) if relation.rel_op == "!=" else test


def lower_numbers(expressions: Sequence[sp.Expr]) -> list[Node]:
    """Formulas in which each symbol is a parameter. What has no real value becomes NaN."""
    names = tuple(symbol.name for symbol in sp.Tuple(*expressions).free_symbols)
    signature = Signature((), (), frozenset(), names, ())
    lowering, scope = Lowering(signature, 0, None), Scope(in_branch=True, sensitive=True)
    with sp.evaluate(False):
        real = [sp.sympify(expression).xreplace({sp.I: sp.nan}) for expression in expressions]
    return [lowering.value(expression, scope) for expression in real]
