"""A method as one small C function: inner products in, the weights of the direction out."""

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.printing.c import C99CodePrinter

from symcg.algebra.vectors import PRODUCTS
from symcg.csrc import inline_includes
from symcg.errors import InputError
from symcg.methods.method import Method
from symcg.rendering import render

# Each vector's place in the solver's basis: a member of symcg_vector.
PLACES = {
    "g": "SYMCG_G",
    "g_prev": "SYMCG_G_PREV",
    "y": "SYMCG_Y",
    "d_prev": "SYMCG_D_PREV",
    "d_prev2": "SYMCG_D_OLD",
    "y_prev": "SYMCG_Y_OLD",
    "d_restart": "SYMCG_D_OLD",
    "y_restart": "SYMCG_Y_OLD",
}
MEMORIES = {"SYMCG_LAST_PAIR": {"d_prev2", "y_prev"}, "SYMCG_RESTART_PAIR": {"d_restart", "y_restart"}}
# Products that the shortest gradient sweep does not measure.
_COSTLY = [{"g", "d_prev"}, {"y"}, {"y", "g_prev"}]


class _Printer(C99CodePrinter):
    """Doubles throughout, and maxima that pass a NaN on to the solver, which then restarts."""

    def __init__(self, names: dict[sp.Symbol, str]) -> None:
        super().__init__({"math_macros": {}})
        self._names = names

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self._names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: Any) -> str:
        return repr(float(sp.Float(number, 30))).replace("inf", "INFINITY")

    _print_Integer = _print_Zero = _print_Half = _print_NumberSymbol = _print_Rational
    _print_Pi = _print_Exp1 = _print_Rational

    def _print_BooleanTrue(self, truth: Any) -> str:
        return str(int(bool(truth)))

    _print_BooleanFalse = _print_BooleanTrue

    def _print_NaN(self, _: sp.Expr) -> str:
        return "NAN"

    _print_ComplexInfinity = _print_ImaginaryUnit = _print_NaN

    def _print_Max(self, call: sp.Expr) -> str:
        text, *rest = map(self._print, call.args)
        for argument in rest:
            text = f"{'greater' if isinstance(call, sp.Max) else 'lesser'}({text}, {argument})"
        return text

    _print_Min = _print_Max

    def _print_ITE(self, choice: sp.ITE) -> str:
        return "(({}) ? ({}) : ({}))".format(*map(self._print, choice.args))

    def _print_sign(self, call: sp.sign) -> str:
        return "((double)(({0}) > 0) - (({0}) < 0))".format(self._print(call.args[0]))

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        text = "NAN"
        for value, condition in reversed(choice.args):
            chosen = self._print(value)
            text = chosen if condition == sp.true else f"(({self._print(condition)}) ? {chosen} : {text})"
        return text


def _outputs(method: Method) -> dict[str, sp.Expr]:
    """What goes into each place of `weights`."""
    outputs = {PLACES[name]: weight for name, weight in method.direction.items()}
    if "d_restart" in method.formula or "y_restart" in method.formula:
        outputs["SYMCG_BASIS"] = method.scalars.get("renew", sp.S.Zero)
    return outputs


def _products(method: Method) -> list[set[str]]:
    symbols = sp.Tuple(*_outputs(method).values()).free_symbols
    return [set(PRODUCTS[symbol]) for symbol in symbols if symbol in PRODUCTS]


def method_needs(method: Method) -> dict[str, Any]:
    """The fields of symcg_direction_settings that tell the solver which vectors and products to keep."""
    products = _products(method)
    used = set(method.direction).union(*products)
    memories = [memory for memory, vectors in MEMORIES.items() if vectors & used]
    if len(memories) > 1:
        raise InputError(
            "A formula can remember d_prev2 and y_prev, or d_restart and y_restart. Use one pair."
        )
    return {
        "method": "SYMCG_CG_WITH_MEMORY" if memories else "SYMCG_CG",
        "memory": memories[0] if memories else "SYMCG_NO_MEMORY",
        "keeps_g_prev": int(bool(memories or {"y", "g_prev"} & set(method.direction))),
        "few_products": int(not memories and not any(pair in _COSTLY for pair in products)),
    }


def parameter_values(method: Method) -> list[float]:
    return [float(method.parameters[name]) for name in sorted(method.parameters)]


@lru_cache(256)
def method_source(method: Method, standalone: bool = False) -> str:
    """The function `symcg_weigh`. Parameters are read at run time, so their values are not in the text."""
    outputs, names = _outputs(method), {}
    known = {name: name for name in ("alpha", "f", "f_prev")}
    known |= {name: f"parameters[{k}]" for k, name in enumerate(sorted(method.parameters))}
    for symbol in sp.Tuple(*outputs.values()).free_symbols:
        if symbol in PRODUCTS:
            names[symbol] = "gram[{}][{}]".format(*(PLACES[name] for name in PRODUCTS[symbol]))
        else:
            names[symbol] = known[symbol.name]
    printer = _Printer(names)
    weights = [(place, printer._print(value)) for place, value in outputs.items()]
    source = render("solver/method.c.j2", standalone=standalone, weights=weights)
    return source if standalone else inline_includes(source)
