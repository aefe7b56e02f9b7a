"""The names, options, defaults and ranges of the line searches."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from symcg.errors import InputError
from symcg.text.names import resolve
from symcg.text.options import read_call


@dataclass(frozen=True)
class LineSearch:
    summary: str
    defaults: Mapping[str, Fraction]


LINE_SEARCHES = {
    "auto": LineSearch("an analytic step where the ray allows, else one from a model of a single probe", {}),
    "exact": LineSearch("the lowest point on the ray (a local minimum, where the search is numeric)", {}),
    "exact-first": LineSearch("the first local minimum on the ray", {}),
    "wolfe": LineSearch(
        "phi(alpha) <= phi(0) + rho*alpha*phi'(0) and phi'(alpha) >= sigma*phi'(0)",
        {"rho": Fraction(1, 10_000), "sigma": Fraction(4, 5)},
    ),
    "strong-wolfe": LineSearch(
        "phi(alpha) <= phi(0) + rho*alpha*phi'(0) and abs(phi'(alpha)) <= -sigma*phi'(0)",
        {"rho": Fraction(1, 10_000), "sigma": Fraction(1, 10)},
    ),
    "approximate-wolfe": LineSearch(
        "Wolfe, or sigma*phi'(0) <= phi'(alpha) <= (2*rho - 1)*phi'(0) "
        "with phi(alpha) <= phi(0) + epsilon*abs(phi(0))",
        {"rho": Fraction(1, 10), "sigma": Fraction(9, 10), "epsilon": Fraction(1, 10**6)},
    ),
    "armijo": LineSearch(
        "the first trial step, times shrink until phi(alpha) <= phi(0) + rho*alpha*phi'(0)",
        {"rho": Fraction(1, 10_000), "shrink": Fraction(1, 2)},
    ),
}

# Every search takes these too. They are no part of its conditions, and are absent unless given.
LIMITS = ("max_step", "max_trials")

_SPELLINGS = {name: name for name in LINE_SEARCHES} | {
    "weak-wolfe": "wolfe",
    "more-thuente": "strong-wolfe",
    "hager-zhang": "approximate-wolfe",
    "backtracking": "armijo",
}
OPTION_ALIASES = {"c1": "rho", "delta": "rho", "c2": "sigma"}


def read_line_search(text: str, unset: Collection[str] = ()) -> tuple[str, dict[str, Fraction]]:
    """The canonical name and the options of, say, "wolfe(sigma=0.5)", with defaults filled in.

    The caller will not use the defaults of the options in `unset`, so they must not cause an error.
    """
    if not isinstance(text, str):
        raise InputError(f'A line search is text such as "wolfe(sigma=0.8)", not {text!r}.')
    spelling, given = read_call(text)
    name = resolve(spelling, _SPELLINGS, "line search")
    defaults = LINE_SEARCHES[name].defaults
    known = {option: option for option in (*defaults, *LIMITS)}
    known |= {alias: option for alias, option in OPTION_ALIASES.items() if option in defaults}
    chosen = {resolve(option, known, f"option of {name}"): value for option, value in given.items()}
    if len(chosen) < len(given):
        raise InputError(f"{text} sets one option twice, under two names. Keep one of them.")
    options = {**defaults, **chosen}
    if "sigma" in chosen and "rho" not in chosen and 0 < chosen["sigma"] < defaults["rho"]:
        options["rho"] = chosen["sigma"] / 2
    if "sigma" in unset and "sigma" in defaults and "sigma" not in chosen and options["rho"] < 1:
        options["sigma"] = max(options["sigma"], options["rho"])
    _check_ranges(name, options)
    return name, options


def _check_ranges(name: str, options: Mapping[str, Fraction]) -> None:
    def require(option: str, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"{name} needs {rule}, but {option} is {options[option]}.")

    for option, value in options.items():
        if option in ("rho", "sigma", "shrink"):
            require(option, 0 < value < 1, f"0 < {option} < 1")
        elif option == "epsilon":
            require(option, 0 <= value <= 1, "0 <= epsilon <= 1")
        elif option == "max_step":
            require(option, Fraction(1, 10**300) <= value <= 10**300, "1e-300 <= max_step <= 1e300")
        else:
            require(
                option, value.denominator == 1 and 1 <= value <= 10**6, "a whole max_trials from 1 to 1e6"
            )
    if "sigma" in options:
        require("rho", options["rho"] <= options["sigma"], f"rho <= sigma = {options['sigma']}")
    if name == "approximate-wolfe":
        require("rho", options["rho"] < Fraction(1, 2), "rho < 1/2")
