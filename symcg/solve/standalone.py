"""The solver as C99 text, for export."""

from typing import TYPE_CHECKING

from symcg.errors import InputError
from symcg.rendering import render
from symcg.solve.options import LEVENBERG_MARQUARDT, read_algorithm
from symcg.solve.outcome import REASONS

if TYPE_CHECKING:
    from symcg.methods.method import Method


def solver_source(
    method: "str | Method" = "auto", line_search: str | None = None
) -> tuple[str, tuple[str, ...]]:
    """C that ends with `solve`, and the parts of the objective that it calls.

    Pass the C through `inline_includes` to make it self-contained. It also calls `gradient` and `each`,
    which every objective has. `line` includes `coefficients`.
    """
    algorithm = read_algorithm(method, line_search or "auto")
    if algorithm.method == LEVENBERG_MARQUARDT:
        raise InputError(
            f"{LEVENBERG_MARQUARDT} is not exported. Choose another method, "
            "or export the residuals as a Function."
        )
    formula, parameters = None, []
    if algorithm.formula is not None:
        from symcg.codegen.method import method_source, parameter_values

        formula, parameters = method_source(algorithm.formula, True), parameter_values(algorithm.formula)
    text = render(
        "solver/standalone.c.j2",
        settings=algorithm.settings,
        # A rule's file and function are named after its member of symcg_method.
        rule=algorithm.settings["direction"]["method"].removeprefix("SYMCG_").lower(),
        formula=formula,
        parameters=parameters,
        reasons=REASONS,
    )
    return text, algorithm.kernels + algorithm.later_kernels
