"""The solver as C99 text, for export."""

from typing import TYPE_CHECKING

from symcg.rendering import render
from symcg.solve.options import read_plan
from symcg.solve.outcome import REASONS

if TYPE_CHECKING:
    from symcg.methods.method import Method


def solver_source(
    method: "str | Method" = "auto", line_search: str | None = None
) -> tuple[str, tuple[str, ...]]:
    """C that follows objective.h and ends with `solve`, and the parts of the objective that it calls.

    It also calls `gradient` and `each`, which every objective has. `line` includes `coefficients`.
    """
    plan = read_plan(method, line_search or "auto")
    kind, formula, parameters = plan.settings["method"], None, []
    if plan.formula is not None:
        from symcg.codegen.method import method_source, parameter_values

        formula, parameters = method_source(plan.formula, True), parameter_values(plan.formula)
    automatic = kind == "SYMCG_AUTOMATIC"
    text = render(
        "solver/standalone.c.j2",
        settings=plan.settings,
        formula=formula,
        parameters=parameters,
        reasons=REASONS,
        lanes=False,
        rays=True,
        scaling=automatic,
        newton=automatic or kind == "SYMCG_NEWTON",
        lbfgs=kind == "SYMCG_LBFGS",
        memory=plan.settings.get("memory", "SYMCG_NO_MEMORY") != "SYMCG_NO_MEMORY",
    )
    return text, plan.kernels + (("diagonal", "hessp") if automatic else ())
