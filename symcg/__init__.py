"""Symbolic objectives compiled to C, minimised by conjugate gradients, with a prover for CG formulas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symcg import former_names
from symcg.errors import BuildError, InputError, SymcgError

if TYPE_CHECKING:
    from symcg.export import generate
    from symcg.fitting.fit import fit
    from symcg.methods.method import Method
    from symcg.model.function import Function
    from symcg.model.problem import Problem
    from symcg.native.evaluator import Evaluator
    from symcg.prove.verify import verify
    from symcg.solve.minimize import minimize
    from symcg.solve.scipy_adapter import scipy_method
    from symcg.study.study import Study

__version__ = "0.2.0"

former_names.install()

# Names load on first use, so that `symcg --help` waits for neither SymPy nor SciPy.
_HOMES = {
    "Evaluator": "symcg.native.evaluator",
    "Function": "symcg.model.function",
    "Method": "symcg.methods.method",
    "Problem": "symcg.model.problem",
    "Study": "symcg.study.study",
    "fit": "symcg.fitting.fit",
    "generate": "symcg.export",
    "minimize": "symcg.solve.minimize",
    "scipy_method": "symcg.solve.scipy_adapter",
    "verify": "symcg.prove.verify",
}

__all__ = [
    "BuildError",
    "Evaluator",
    "Function",
    "InputError",
    "Method",
    "Problem",
    "Study",
    "SymcgError",
    "fit",
    "generate",
    "minimize",
    "scipy_method",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "problems":
        return import_module("symcg.problems")
    if name not in _HOMES:
        raise AttributeError(f"module 'symcg' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "problems"]
