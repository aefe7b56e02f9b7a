"""The options of a solve: checked, and turned into the settings of the C loop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from symcg.errors import InputError
from symcg.methods.line_search import LINE_SEARCHES, read_line_search
from symcg.text.names import resolve
from symcg.text.options import read_call, read_fraction

if TYPE_CHECKING:
    from symcg.methods.method import Method

NATIVE_METHODS = {
    "auto": "hs+ with restarts, then the Hessian's diagonal and newton-cg if needed; lbfgs for fits to data",
    "lbfgs": "limited-memory BFGS; lbfgs(memory=10)",
    "newton-cg": "truncated Newton, on symbolic Hessian-vector products",
}
AUTOMATIC_FORMULA = "hs+"

# What is being minimised. A fit reads far more data than it has variables.
Kind = Literal["formula", "fit", "least squares", "function"]
# Where a sweep costs far more than any vector work, the automatic method is the one with the fewest sweeps.
_FEWEST_SWEEPS = {"function": "lbfgs", "fit": "lbfgs", "least squares": "newton-cg"}

_NATIVE_SPELLINGS = {"auto": "auto", "lbfgs": "lbfgs", "newtoncg": "newton-cg"}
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
_UNLIMITED = 2**62


@dataclass(frozen=True)
class Plan:
    """How to solve, whatever the objective."""

    method: str
    line_search: str
    formula: "Method | None"
    # Fields of symcg_settings. A string names a constant of the C.
    settings: Mapping[str, Any]

    @property
    def kernels(self) -> tuple[str, ...]:
        """What a compiled objective must offer from the start."""
        newton = self.settings["method"] == "SYMCG_NEWTON"
        return ("line", *["hessp"] * newton, *["diagonal"] * self.settings["precondition"])


def read_plan(
    method: "str | Method" = "auto",
    line_search: str = "auto",
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | None = None,
    first_step: str | float = "auto",
    kind: Kind = "formula",
) -> Plan:
    """Check the options that describe the algorithm."""
    compiled, automatic = kind != "function", _native_name(method) == "auto"
    name, formula, settings = _read_method(method, "formula" if accelerate or restart is not None else kind)
    by_formula = settings["method"] == "SYMCG_AUTOMATIC"
    habit = formula.restart if formula else "powell" if by_formula else None
    settings |= _read_restart((habit or "none") if restart is None else restart)
    settings["accelerate"] = _switch("accelerate", accelerate, bool(formula and formula.accelerate))
    settings["precondition"] = _switch("precondition", precondition, False)
    settings["adapts"] = int(automatic and compiled and precondition is None)
    if not compiled and (settings["precondition"] or name == "newton-cg"):
        raise InputError(
            f"{'precondition=True' if settings['precondition'] else name} needs the Hessian, which only a "
            "symbolic objective has. Give a symcg.Problem, or use method='lbfgs'."
        )
    if settings["precondition"] and settings.get("memory", "SYMCG_NO_MEMORY") != "SYMCG_NO_MEMORY":
        raise InputError(f"{name} remembers older vectors, and cannot be preconditioned. Drop precondition.")

    search, options = read_line_search(line_search)
    settings["search"] = "SYMCG_SEARCH_" + _constant(search)
    settings |= {"max_step": math.inf, "max_trials": 100}
    settings |= {key: int(value) if key == "max_trials" else float(value) for key, value in options.items()}
    # Acceleration refines the step afterwards, so its paper spends nothing on the first trial.
    cheap = settings["accelerate"] and LINE_SEARCHES[search].defaults
    settings |= _read_first_step("shanno-phua" if cheap and first_step == "auto" else first_step)
    listed = ", ".join(f"{key}={float(value):.15g}" for key, value in options.items())
    return Plan(name, f"{search}({listed})" if listed else search, formula, settings)


def read_limits(gtol: float, norm: float | str, maxiter: int | None, maxfev: int | None) -> dict[str, Any]:
    """Check the options that say when to stop."""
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


def read_time_limit(seconds: float) -> float:
    if not (_is_number(seconds) and seconds >= 0):
        raise InputError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}.")
    return float(seconds)


def _native_name(method: Any) -> str | None:
    if not isinstance(method, str):
        return None
    return _NATIVE_SPELLINGS.get("".join(filter(str.isalnum, method.partition("(")[0].lower())))


def _read_method(method: Any, kind: Kind) -> tuple[str, "Method | None", dict[str, Any]]:
    native = _native_name(method)
    if native is None:
        from symcg.codegen.method import method_needs
        from symcg.methods.catalogue import get_method

        formula = get_method(method)
        return formula.name, formula, {"method": "SYMCG_FORMULA", **method_needs(formula)}
    defaults = {"memory": Fraction(10)} if native == "lbfgs" else {}
    options = _with_defaults(native, read_call(method)[1], defaults)
    if native == "auto":
        native = _FEWEST_SWEEPS.get(kind, native)
    if native == "lbfgs":
        pairs = options.get("memory", Fraction(10))
        if pairs.denominator != 1 or not 1 <= pairs <= 100:
            raise InputError(f"lbfgs needs a whole memory from 1 to 100, not {pairs}.")
        name = "lbfgs" if pairs == 10 else f"lbfgs(memory={pairs})"
        return name, None, {"method": "SYMCG_LBFGS", "pairs": int(pairs), "keeps_g_prev": 1}
    if native == "newton-cg":
        return native, None, {"method": "SYMCG_NEWTON", "few_products": 1}
    return AUTOMATIC_FORMULA, None, {"method": "SYMCG_AUTOMATIC", "few_products": 1}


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
