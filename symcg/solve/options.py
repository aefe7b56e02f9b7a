"""The options of a solve: checked, and turned into the settings of the C loop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import TYPE_CHECKING, Any

from symcg.errors import InputError
from symcg.methods.line_search import LINE_SEARCHES, read_line_search
from symcg.solve import policy
from symcg.text.names import resolve
from symcg.text.options import read_call, read_fraction

if TYPE_CHECKING:
    from symcg.methods.method import Method

LEVENBERG_MARQUARDT = "levenberg-marquardt"
NATIVE_METHODS = {
    "auto": "chooses a method and a preconditioner from the formula's structure and the progress made",
    "lbfgs": "limited-memory BFGS; lbfgs(memory=10)",
    "newton-cg": "truncated Newton, on symbolic Hessian-vector products",
    LEVENBERG_MARQUARDT: "a trust region for sums of squares, by QR or by CG on Jacobian products",
}

_NATIVE_SPELLINGS = {name.replace("-", ""): name for name in NATIVE_METHODS} | {"lm": LEVENBERG_MARQUARDT}
_RESTARTS: dict[str, dict[str, Fraction]] = {
    "none": {},
    "powell": {"threshold": Fraction(1, 5)},
    "periodic": {"every": Fraction(-1)},
}
_FIRST_STEPS: dict[str, dict[str, Fraction]] = {
    "auto": {},
    "unit": {},
    "shanno-phua": {"start": Fraction(0)},
    "same-decrease": {"start": Fraction(0)},
}
_USUAL_GTOL = 1e-6
_UNLIMITED = 2**62
_USUAL_PAIRS = Fraction(10)
_MOST_PAIRS = 100  # as many as lbfgs.c has room for


@dataclass(frozen=True)
class Algorithm:
    """How to solve, whatever the objective."""

    method: str
    line_search: str
    formula: "Method | None"
    # The fields of symcg_settings, by part: direction, search and policy. A string names a constant of the C.
    settings: Mapping[str, Mapping[str, Any]]
    preconditioner: str | None = None  # the one that was asked for, unless that is the diagonal

    @property
    def always_preconditions(self) -> bool:
        return self.settings["policy"]["precondition"] == "SYMCG_PRECONDITION_ALWAYS" or bool(
            self.preconditioner
        )

    @property
    def kernels(self) -> tuple[str, ...]:
        """What a compiled objective must offer from the start."""
        is_newton = self.settings["direction"]["method"] == "SYMCG_NEWTON"
        needed = {
            "line": True,
            "hessp": is_newton,
            "diagonal": self.always_preconditions and not self.preconditioner,
        }
        return tuple(kernel for kernel in needed if needed[kernel])

    @property
    def later_kernels(self) -> tuple[str, ...]:
        """What the policy may come to ask for."""
        freedoms = self.settings["policy"]
        may_change = freedoms["may_use_newton"] or freedoms["precondition"] == "SYMCG_PRECONDITION_AUTO"
        return ("diagonal", "hessp") if may_change else ()


def read_algorithm(
    method: "str | Method" = "auto",
    line_search: str = "auto",
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | str | None = None,
    first_step: str | float = "auto",
    kind: policy.Kind = "formula",
) -> Algorithm:
    """Check the options that describe the algorithm."""
    if native_name(method) == LEVENBERG_MARQUARDT:
        _with_defaults(LEVENBERG_MARQUARDT, read_call(str(method))[1], {})
        if (line_search, first_step) != ("auto", "auto") or restart or accelerate or precondition:
            raise InputError(
                f"{LEVENBERG_MARQUARDT} finds its steps in a trust region. Leave out line_search, "
                "first_step, restart, accelerate and precondition."
            )
        return replace(read_algorithm(), method=LEVENBERG_MARQUARDT, line_search="trust-region")
    automatic = native_name(method) == "auto"
    if_automatic = policy.first_method(kind, has_cg_options=bool(accelerate) or restart is not None)
    name, formula, direction = _read_method(method, if_automatic)
    direction |= _read_restart(_usual_restart(name, formula) if restart is None else restart)
    accelerates = _switch("accelerate", accelerate, bool(formula and formula.accelerate))
    precondition = policy.read_precondition(precondition)
    preconditions = bool(precondition)
    if kind == "function" and (preconditions or name == "newton-cg"):
        raise InputError(
            f"{'precondition' if preconditions else name} needs the Hessian, which only a "
            "symbolic objective has. Give a symcg.Problem, or use method='lbfgs'."
        )
    if preconditions and direction["method"] == "SYMCG_CG_WITH_MEMORY":
        raise InputError(f"{name} remembers older vectors, and cannot be preconditioned. Drop precondition.")
    search_name, search = _read_search(line_search, first_step, accelerates)
    search["trusts_unit_step"] = int(automatic and search_name == "auto" and name.startswith("lbfgs"))
    freedoms = policy.freedoms(automatic, name, kind, precondition)
    settings = {"direction": direction, "search": search, "policy": freedoms}
    return Algorithm(
        name, search_name, formula, settings, precondition if isinstance(precondition, str) else None
    )


def read_limits(
    gtol: float | None, norm: float | str, maxiter: int | None, maxfev: int | None
) -> dict[str, Any]:
    """Check the options that say when to stop."""
    gtol = _USUAL_GTOL if gtol is None else gtol
    power = math.inf if isinstance(norm, str) and norm.lower() in ("inf", "max") else norm
    if not (_is_number(gtol) and 0 <= gtol < math.inf):
        raise InputError(f"gtol must be a finite number, 0 or more, not {gtol!r}.")
    if not (_is_number(power) and float(power) >= 1):
        raise InputError(f"norm must be inf, 2 or another number from 1 up, not {norm!r}.")
    return {
        "gtol": float(gtol),
        "norm": float(power),
        "max_iterations": _count("maxiter", maxiter, 0),
        "max_evaluations": _count("maxfev", maxfev, 1),
    }


def stops_unit_free(method: Any, gtol: float | None, kind: policy.Kind) -> bool:
    """Whether to stop at a minimum to working accuracy, and not by the papers' test of the gradient."""
    return gtol is None and kind != "function" and native_name(method) == "auto"


def read_time_limit(seconds: float) -> float:
    if not (_is_number(seconds) and seconds >= 0):
        raise InputError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}.")
    return float(seconds)


def native_name(method: Any) -> str | None:
    if not isinstance(method, str):
        return None
    return _NATIVE_SPELLINGS.get("".join(filter(str.isalnum, method.partition("(")[0].lower())))


def _read_method(method: Any, if_automatic: str) -> tuple[str, "Method | None", dict[str, Any]]:
    """The method's name, its formula unless it is built in, and its fields of symcg_direction_settings."""
    native = native_name(method)
    if native is None:
        from symcg.codegen.method import method_needs
        from symcg.methods.catalogue import get_method

        formula = get_method(method)
        return formula.name, formula, method_needs(formula)
    defaults = {"memory": _USUAL_PAIRS} if native == "lbfgs" else {}
    options = _with_defaults(native, read_call(method)[1], defaults)
    if native == "auto" and if_automatic != policy.AUTOMATIC_FORMULA:
        return _read_method(if_automatic, if_automatic)
    if native == "auto":
        native = if_automatic
    if native == "lbfgs":
        pairs = options.get("memory", _USUAL_PAIRS)
        if pairs.denominator != 1 or not 1 <= pairs <= _MOST_PAIRS:
            raise InputError(f"lbfgs needs a whole memory from 1 to {_MOST_PAIRS}, not {pairs}.")
        name = "lbfgs" if pairs == _USUAL_PAIRS else f"lbfgs(memory={pairs})"
        return name, None, {"method": "SYMCG_LBFGS", "pairs": int(pairs), "keeps_g_prev": 1}
    return (
        native,
        None,
        {"method": "SYMCG_NEWTON" if native == "newton-cg" else "SYMCG_CG", "few_products": 1},
    )


def _read_search(text: str, first_step: str | float, accelerate: int) -> tuple[str, dict[str, Any]]:
    """The line search's full name, and the fields of symcg_search_settings."""
    name, options = read_line_search(text)
    settings: dict[str, Any] = {"kind": "SYMCG_SEARCH_" + _constant(name), "accelerate": accelerate}
    settings |= {"max_step": math.inf, "max_trials": 100}
    settings |= {key: int(value) if key == "max_trials" else float(value) for key, value in options.items()}
    # Acceleration refines an inexact step afterwards, so its paper spends nothing on the first trial.
    if accelerate and LINE_SEARCHES[name].defaults and first_step == "auto":
        first_step = "shanno-phua"
    listed = ", ".join(f"{key}={float(value):.15g}" for key, value in options.items())
    return f"{name}({listed})" if listed else name, settings | _read_first_step(first_step)


def _usual_restart(name: str, formula: "Method | None") -> str:
    if formula is not None:
        return formula.restart or "none"
    return policy.AUTOMATIC_RESTART if name == policy.AUTOMATIC_FORMULA else "none"


def _read_restart(text: Any) -> dict[str, Any]:
    if not isinstance(text, str):
        raise InputError(f'restart is "none", "powell", "periodic" or "powell+periodic", not {text!r}.')
    settings: dict[str, Any] = {}
    for part in _split_outside_brackets(text, "+"):
        name, options = _read_choice(part, _RESTARTS, "restart rule")
        if name == "powell":
            settings["powell"] = float(options["threshold"])
        elif name == "periodic":
            if options["every"].denominator != 1:
                raise InputError(f"periodic needs a whole number of iterations, not {options['every']}.")
            settings["period"] = min(int(options["every"]), _UNLIMITED)
    return settings


def _read_first_step(rule: Any) -> dict[str, Any]:
    if isinstance(rule, str) and not rule.strip()[:1].isalpha():
        rule = float(read_fraction(rule, "first_step"))
    if not isinstance(rule, str):
        if not (_is_number(rule) and 0 < rule < math.inf):
            raise InputError(
                f"first_step is a positive number or one of {', '.join(_FIRST_STEPS)}; not {rule!r}."
            )
        return {"first_step": "SYMCG_FIRST_FIXED", "first_value": float(rule)}
    name, options = _read_choice(rule, _FIRST_STEPS, "first-step rule")
    if name == "unit":
        return _read_first_step(1)
    return {"first_step": "SYMCG_FIRST_" + _constant(name), "first_value": float(options.get("start", 0))}


def _read_choice(
    text: str, table: Mapping[str, dict[str, Fraction]], kind: str
) -> tuple[str, dict[str, Fraction]]:
    spelling, given = read_call(text)
    name = resolve(spelling, list(table), kind)
    for option, value in given.items():
        if value <= 0:
            raise InputError(f"{option} of {name} must be positive, not {value}.")
    return name, _with_defaults(name, given, table[name])


def _with_defaults(
    name: str, given: dict[str, Fraction], defaults: dict[str, Fraction]
) -> dict[str, Fraction]:
    if given and not defaults:
        raise InputError(f"{name} takes no options. Remove {', '.join(given)}.")
    return defaults | {resolve(key, list(defaults), f"option of {name}"): given[key] for key in given}


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    parts: list[str] = []
    for piece in text.split(separator):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += separator + piece
        else:
            parts.append(piece)
    return parts


def _constant(name: str) -> str:
    return name.upper().replace("-", "_")


def _switch(option: str, value: Any, default: bool) -> int:
    if value is not None and value not in (True, False):
        raise InputError(f"{option} must be True or False, not {value!r}.")
    return int(default if value is None else value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _count(option: str, value: Any, least: int) -> int:
    if value is None or (_is_number(value) and value >= _UNLIMITED):
        return _UNLIMITED
    if not (_is_number(value) and value >= least and value == int(value)):
        raise InputError(f"{option} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
