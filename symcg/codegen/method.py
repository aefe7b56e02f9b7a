"""A method as one small C function: inner products in, the weights of the direction out."""

from functools import lru_cache
from typing import Any

import sympy as sp

from symcg.algebra.expression import EARLIER_STEP
from symcg.algebra.vectors import PRODUCTS
from symcg.codegen.schedule import schedule
from symcg.csrc import inline_includes
from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.arithmetic import load
from symcg.graph.nodes import Array
from symcg.loops.statements import Assign, Function, Statement, argument
from symcg.methods.method import Method
from symcg.model.lowering import lower_numbers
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
    outputs = _outputs(method)
    in_c = {name: name for name in ("alpha", "f", "f_prev")} | {EARLIER_STEP: "alpha_prev"}
    in_c |= {name: f"parameters[{k}]" for k, name in enumerate(sorted(method.parameters))}
    for symbol in PRODUCTS.keys() & sp.Tuple(*outputs.values()).free_symbols:
        in_c[symbol.name] = "gram[{}][{}]".format(*(PLACES[name] for name in PRODUCTS[symbol]))
    weights = Array("weights", (integers.whole(1),), "work")
    body: list[Statement] = [
        Assign(load(weights, [argument(place)]), value, "=")
        for place, value in zip(outputs, lower_numbers(list(outputs.values())), strict=True)
    ]
    listing = schedule(Function("", "", body), in_c, frozenset(), {})
    source = render("solver/method.c.j2", standalone=standalone, listing=listing, has_engine=False)
    return source if standalone else inline_includes(source)
