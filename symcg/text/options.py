"""A name with optional values, such as wolfe(rho=1e-4, sigma=1/2)."""

import re
from fractions import Fraction

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy

_CALL = re.compile(r"([^()=]+)(?:\((.*)\))?", re.DOTALL)
_DECIMAL = r"(?:\d{1,100}\.?\d{0,100}|\.\d{1,100})(?:[eE][+-]?\d{1,3})?"
_FACTOR = re.compile(rf"([*/])({_DECIMAL})(?:\^(?:([+-]?\d{{1,3}})|\(([+-]?\d{{1,3}})\)))?")
_GREEK = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "epsilon",
    "η": "eta",
    "θ": "theta",
    "λ": "lambda",
    "μ": "mu",
    "ρ": "rho",
    "σ": "sigma",
    "τ": "tau",
}


def read_call(text: str) -> tuple[str, dict[str, Fraction]]:
    """The name as typed, and the exact value of each option. Greek option names are spelt out."""
    call = _CALL.fullmatch(tidy(text).strip())
    if call is None:
        raise InputError(f"Cannot read {shorten(text)!r}. Write name, or name(option=value, ...).")
    name, options = call[1].strip(), {}
    for setting in filter(str.strip, re.split("[,;]", call[2] or "")):
        option, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not option.replace("-", "_").isidentifier():
            raise InputError(
                f"In {shorten(text)!r}, {shorten(setting.strip())!r} is not option=value. "
                "Name each value, and write decimals with a point, as in sigma=0.5."
            )
        option = _GREEK.get(option, option)
        if option in options:
            raise InputError(f"{shorten(text)!r} sets {option} twice. Keep one of the two.")
        options[option] = read_fraction(value, f"{option} of {shorten(name)}")
    return name, options


def read_fraction(text: str, what: str) -> Fraction:
    """The exact value of 0.1, 1e-4, -1/3 or 2*10^-4. `what` names it in a refusal."""
    compact = re.sub(r" ?([-+*/^()]) ?", r"\1", " ".join(tidy(text[:101]).split())).replace("**", "^")
    value = Fraction(-1 if compact.startswith("-") else 1)
    factors = "*" + re.sub("^[+-]", "", compact)
    if len(text) > 100 or _FACTOR.sub("", factors):
        raise InputError(f"{what} must be a number such as 0.5, 1e-4 or 1/3, not {shorten(text)!r}.")
    try:
        for operator, base, bare, bracketed in _FACTOR.findall(factors):
            factor = Fraction(base) ** int(bare or bracketed or 1)
            value = value * factor if operator == "*" else value / factor
            if max(abs(value.numerator), value.denominator) > 10**308:
                raise InputError(f"{what} is {text}, beyond double precision. Keep within 1e-308 to 1e308.")
    except ZeroDivisionError:
        raise InputError(f"{what} is {text}, which divides by zero. Give a finite number.") from None
    return value
