"""A conjugate gradient method: one formula for the next direction, which is both compiled and proved."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from symcg.algebra.expression import (
    BASIS,
    GIVEN_SCALARS,
    GIVEN_VECTORS,
    Definitions,
    Expression,
    constant,
    named,
    names_in,
)
from symcg.algebra.kinds import CONDITION, SCALAR, VECTOR, Checker, exact_value
from symcg.algebra.notation import NotationError, parse, parse_definitions
from symcg.algebra.printing import latex, name_latex, number_text, text
from symcg.errors import InputError
from symcg.methods.shorthands import shorthands
from symcg.text.characters import shorten
from symcg.text.options import read_fraction, spell_out

if TYPE_CHECKING:
    import sympy as sp

    from symcg.algebra.interpret import Scope

_TWO_TERMS = "-g + beta*d_prev"
_BUILT_IN = {"y": "g - g_prev", "s": "alpha*d_prev"}
_KINDS = {"d": VECTOR, "beta": SCALAR, "renew": CONDITION}


@dataclass(frozen=True, init=False, repr=False)
class Method:
    """A formula for the next direction.

    With beta alone, d is -g + beta*d_prev. docs/methods.md has the notation.

    Args:
        formula: Definitions as text, among them beta or d. Leave it out to give `beta` or `d` instead.
        beta: A scalar built from the objects in `symcg.algebra.vectors`.
        d: The whole direction, built from the same.
        parameters: The value of each parameter, by name or Symbol. A float is read as it is printed.
        name: Names it in results and reports. The default is the formula.
        source: Where it was published.
        restart: The rule for restarts that a solve follows unless told otherwise.
        accelerate: Whether a solve uses Andrei's acceleration unless told otherwise.

    Example:
        >>> Method("beta = dot(g, y - t*s)/dot(d_prev, y)", parameters={"t": 0.1}).parameters
        {'t': Fraction(1, 10)}
        >>> from symcg.algebra.vectors import dot, g, g_prev, norm, y
        >>> Method(beta=dot(g, y) / norm(g_prev) ** 2).formula
        'beta = dot(g, y)/norm(g_prev)^2'
    """

    name: str
    formula: str
    source: str
    restart: str
    accelerate: bool
    _values: tuple[tuple[str, Fraction], ...]
    _definitions: Definitions = field(compare=False)

    def __init__(
        self,
        formula: str | None = None,
        /,
        *,
        beta: Any = None,
        d: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        name: str | None = None,
        source: str = "",
        restart: str = "none",
        accelerate: bool = False,
    ) -> None:
        if (formula is None) == (beta is None and d is None):
            raise InputError('Give a method either as text, such as "beta = ...", or by beta= or d=.')
        if formula is None:
            formula = "; ".join(
                _written(key, value) for key, value in (("beta", beta), ("d", d)) if value is not None
            )
        if not isinstance(formula, str):
            raise InputError(f"{shorten(repr(formula))} is not text. Pass it as beta= or d=.")
        if not isinstance(parameters, Mapping | None):
            raise InputError('parameters maps each name to its value, as in {"t": 0.1}.')
        given = {
            spell_out(str(key)): read_value(value, str(key)) for key, value in (parameters or {}).items()
        }
        try:
            written, values = _read(formula, given)
        except NotationError as error:
            raise error.within(formula) from None
        formula = "; ".join(f"{key} = {text(node)}" for key, node in written.items())
        settings = "".join(f"{key} = {number_text(value)}; " for key, value in values.items())
        vars(self).update(
            name=name or settings + formula,
            formula=formula,
            source=source,
            restart=restart,
            accelerate=bool(accelerate),
            _values=tuple(values.items()),
            _definitions=_completed(written, values),
        )

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The exact value of each parameter."""
        return dict(self._values)

    @property
    def definitions(self) -> Definitions:
        """Each defined name with its tree, d included."""
        return MappingProxyType(dict(self._definitions))

    @cached_property
    def _scope(self) -> "Scope":
        from symcg.algebra.symbolic import sympy_scope

        return sympy_scope(self._definitions, self.parameters)

    @property
    def direction(self) -> dict[str, "sp.Expr"]:
        """The coefficient in d of each basis vector that it uses."""
        parts = self._scope["d"]
        return {name: parts[name] for name in BASIS if parts.get(name, 0) != 0}

    @property
    def scalars(self) -> dict[str, "sp.Expr"]:
        """The named scalars, such as beta. A named condition is 1 where it holds, and otherwise 0."""
        checker = Checker(self._definitions, self.parameters)
        kinds = {name: checker.kind(named(name)) for name in self._definitions}
        trees = {
            SCALAR: named,
            CONDITION: lambda name: Expression("where", (named(name), constant(1), constant(0))),
        }
        return {name: self._scope.value(trees[kind](name)) for name, kind in kinds.items() if kind != VECTOR}

    def _knowing(self, names: Iterable[str]) -> "Method":
        """The same method, in whose claims these shorthands may stand too."""
        same = copy(self)
        vars(same)["_definitions"] = _completed(self._definitions, self.parameters, names)
        return same

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_scope"}

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        values = ", ".join(f"{name!r}: {number_text(value)!r}" for name, value in self._values)
        parameters = f", parameters={{{values}}}" if values else ""
        name = "" if self.name.endswith(self.formula) else f", name={self.name!r}"
        return f"Method({self.formula!r}{parameters}{name})"

    def _repr_latex_(self) -> str:
        rows = [
            *self._definitions.items(),
            *((name, parse(number_text(value))) for name, value in self._values),
        ]
        lines = r" \\ ".join(f"{name_latex(name)} &= {latex(node)}" for name, node in rows)
        return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"


def read_value(value: Any, name: str) -> Fraction:
    """A parameter's exact value. The float 0.1 is read as it is printed, so it is 1/10."""
    if isinstance(value, str):
        return read_fraction(value, name)
    if isinstance(value, numbers.Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
        if max(abs(exact.numerator), exact.denominator) <= 10**308:
            return exact
        raise InputError(f"{name} is beyond double precision. Keep it within 1e-308 to 1e308.")
    if (isinstance(value, numbers.Real) or getattr(value, "is_Float", False)) and math.isfinite(value):
        return Fraction(repr(float(value)))
    raise InputError(f"{name} must be a finite number, not {shorten(repr(value))}.")


def _written(name: str, value: Any) -> str:
    from symcg.algebra.symbolic import to_tree

    return f"{name} = {value if isinstance(value, str) else text(to_tree(value))}"


def _completed(
    written: Definitions, parameters: Collection[str], mentioned: Iterable[str] = ()
) -> dict[str, Expression]:
    """With d, and with the shorthands that are used or `mentioned`."""
    used = set(mentioned).union(*map(names_in, written.values())) - {*written, *parameters}
    implied = {name: node for name, node in shorthands().items() if name in used}
    return {**implied, **written} | ({} if "d" in written else {"d": parse(_TWO_TERMS)})


def _read(formula: str, given: Mapping[str, Fraction]) -> tuple[dict[str, Expression], dict[str, Fraction]]:
    """The definitions as written, and the parameters. A name that is set to a number is a parameter."""
    written: dict[str, Expression] = {}
    values: dict[str, Fraction] = {}
    for target, node in parse_definitions(formula):
        name = target.name
        if name in _BUILT_IN and node == parse(_BUILT_IN[name]):
            continue
        if name in (*GIVEN_VECTORS, *GIVEN_SCALARS):
            raise NotationError(target.position, f"{name} is built in. Give yours another name.")
        if name in written or name in values:
            raise NotationError(target.position, f"{name} is defined twice. Give one of them another name.")
        value = None
        if name not in _KINDS and not names_in(node) and Checker({}, {}).kind(node) == SCALAR:
            value = exact_value(node, {})
        if value is None:
            written[name] = node
        else:
            values[name] = read_value(value, name)
    if "d" not in written and "beta" not in written:
        raise InputError(f"{shorten(formula)!r} sets neither beta nor d. Add beta = ... or d = ....")
    definitions = _completed(written, {*values, *given})
    used = set().union(*map(names_in, definitions.values()))
    for name in given:
        if name in (*GIVEN_VECTORS, *GIVEN_SCALARS, *definitions):
            raise InputError(f"{name} already has a meaning in the formula. Give the parameter another name.")
        if name not in used and name not in values or not re.fullmatch(r"\w+", name):
            raise InputError(
                f"The formula has no parameter {shorten(name)}. Leave it out, or check its spelling."
            )
    values |= given
    checker = Checker(definitions, values)
    for name, node in written.items():
        kind = checker.kind(named(name))
        if kind != _KINDS.get(name, kind):
            raise NotationError(node.position, f"{name} must be a {_KINDS[name]}, but this is a {kind}.")
    if used & {"d_restart", "y_restart"} and "renew" not in written:
        raise InputError("d_restart and y_restart need a rule that renews them. Add renew = <condition>.")
    return written, values
