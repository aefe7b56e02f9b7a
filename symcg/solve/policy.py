"""What `auto` decides before a solve, from the form of the objective.

What it decides while the solve runs is in csrc/solver/policy.c, which exported solvers need too.
"""

import math
from typing import Any, Literal, NamedTuple

from symcg.errors import InputError
from symcg.solve.work import iteration_work, sweep_work
from symcg.text.names import resolve

# What is being minimised. In a fit, a sweep costs far more than the work on a vector, as it reads many rows
# of data, or many pairs of unknowns. A "least squares" problem is a fit that is quadratic.
Kind = Literal["formula", "fit", "large fit", "least squares", "function"]

# The CG formula with the least vector work, and the restarts that keep it from jamming.
AUTOMATIC_FORMULA, AUTOMATIC_RESTART = "hs+", "powell"

PRECONDITIONERS = ("diagonal", "direct", "multigrid")

# A sweep's additions for each unknown, from which on it outweighs the vector work of 10 pairs, and of 50.
_WORK_OF_A_FIT, _WORK_OF_A_LARGE_FIT = 250, 4000
# Linear CG has no more vector work than hs+, and saves the sweep along the ray.
_WORK_OF_LEAST_SQUARES = 100

# In additions. Less is not worth a preconditioner's calls through Python, or its first build.
LEAST_WORTH_SAVING = 5e6
# In iterations. No preconditioner costs less.
_LEAST_OUTLOOK = 4

# Where a sweep costs far more than any vector work, the best method is the one with the fewest sweeps.
_FEWEST_SWEEPS = {
    "function": "lbfgs",
    "fit": "lbfgs",
    "large fit": "lbfgs(memory=50)",
    "least squares": "newton-cg",
}


def first_method(kind: Kind, *, has_cg_options: bool) -> str:
    """What method="auto" starts with. Someone who sets `restart` or `accelerate` expects CG."""
    return AUTOMATIC_FORMULA if has_cg_options else _FEWEST_SWEEPS.get(kind, AUTOMATIC_FORMULA)


def kind_in_a_box(kind: Kind) -> Kind:
    """The face keeps changing, so Newton's method would solve for one after another."""
    return "formula" if kind == "least squares" else kind


def read_precondition(value: Any) -> bool | str | None:
    """The option checked: True for the diagonal, the name of another preconditioner, False or None."""
    if isinstance(value, str):
        name = resolve(value, PRECONDITIONERS, "preconditioner")
        return True if name == "diagonal" else name
    if value is not None and value not in (True, False):
        raise InputError(
            f"precondition must be True, False or one of {', '.join(PRECONDITIONERS)}; not {value!r}."
        )
    return None if value is None else bool(value)


def freedoms(automatic: bool, method: str, kind: Kind, precondition: bool | str | None) -> dict[str, Any]:
    """What may change during a solve that starts with `method`: the fields of symcg_policy_settings.

    A method that was asked for by name runs as it is. A plain function has no Hessian to bring in.
    """
    has_free_hand = automatic and kind != "function" and precondition is None
    asked_for = "SUPPLIED" if isinstance(precondition, str) else "ALWAYS"
    when = asked_for if precondition else "AUTO" if has_free_hand else "NEVER"
    may_use_newton = (automatic and method == AUTOMATIC_FORMULA) or (
        has_free_hand and method.startswith("lbfgs")
    )
    return {"precondition": f"SYMCG_PRECONDITION_{when}", "may_use_newton": int(may_use_newton)}


class Traits(NamedTuple):
    kind: Kind
    is_sum_of_squares: bool
    least_outlook: float  # a solve that looks like needing fewer iterations asks for no preconditioner


_OF_A_FUNCTION = Traits("function", False, math.inf)


def traits_of(target: Any) -> Traits:
    """`target` is an evaluator, or a plain function."""
    binding = getattr(target, "_binding", None)
    if binding is None:
        return _OF_A_FUNCTION
    if "traits" not in binding.memo:
        squares = binding.analysis.adds_even_powers
        least_outlook = max(_LEAST_OUTLOOK, LEAST_WORTH_SAVING / iteration_work(binding))
        binding.memo["traits"] = Traits(_kind(binding, squares), squares, least_outlook)
    return binding.memo["traits"]


def _kind(binding: Any, is_sum_of_squares: bool) -> Kind:
    work = sweep_work(binding) / math.prod(binding.values.shape)
    ray = binding.analysis.ray
    if ray.kind == "polynomial" and ray.degree == 2 and is_sum_of_squares:
        return "least squares" if work >= _WORK_OF_LEAST_SQUARES else "formula"
    # CG's exact steps best detect that a polynomial is unbounded, which a sum of squares cannot be.
    if work < _WORK_OF_A_FIT or ray.kind == "polynomial" and not is_sum_of_squares:
        return "formula"
    return "fit" if work < _WORK_OF_A_LARGE_FIT else "large fit"
