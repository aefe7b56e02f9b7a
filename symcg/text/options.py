"""The one reader of name(option=value, ...), for methods, line searches and restart rules."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy

_LONGEST_CALL = 5000
_CALL = re.compile(r"([\w+\-'\"\s]+)(?:\((.*)\))?", re.DOTALL)
_SETTING = re.compile(r"([^\W\d][\w-]*)\s*=(?!=)(.*)", re.DOTALL)
_DECIMAL = r"(?:\d{1,100}\.?\d{0,100}|\.\d{1,100})(?:[eE][+-]?\d{1,3})?"
_FACTOR = re.compile(rf"([*/])({_DECIMAL})(?:\^(?:([+-]?\d{{1,3}})|\(([+-]?\d{{1,3}})\)))?")


@dataclass(frozen=True)
class Call:
    """A name as typed, and the text of each argument."""

    name: str
    arguments: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})" if self.arguments else self.name

    def settings(self) -> dict[str, str]:
        """The text of each option's value. Refuses an argument that is not option=value."""
        settings: dict[str, str] = {}
        for argument in self.arguments:
            setting = split_setting(argument)
            if setting is None:
                raise InputError(
                    f"In {shorten(str(self))!r}, {shorten(argument)!r} is not option=value. "
                    "Name each value, and write decimals with a point, as in sigma=0.5."
                )
            option, value = setting
            if option in settings:
                raise InputError(f"{shorten(str(self))!r} sets {option} twice. Keep one of the two.")
            settings[option] = value
        return settings


def split_call(text: str) -> Call | None:
    """The parts of name or name(a, b), or None for other text. Arguments may hold brackets."""
    if len(text) > _LONGEST_CALL:
        raise InputError(f"The text has {len(text)} characters. Keep it within {_LONGEST_CALL}.")
    call = _CALL.fullmatch(tidy(text).strip())
    if call is None:
        return None
    arguments, depth = [""], 0
    for character in call[2] or "":
        if character in "(⟨":
            depth += 1
        elif character in ")⟩":
            depth -= 1
        if depth < 0:
            return None
        if character in ",;" and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += character
    return Call(call[1].strip(), tuple(argument.strip() for argument in arguments if argument.strip()))


def split_setting(argument: str) -> tuple[str, str] | None:
    """The option, with Greek letters spelt out, and the value of option=value. None for other text."""
    setting = _SETTING.fullmatch(argument)
    return (spell_out(setting[1]), setting[2].strip()) if setting else None


def spell_out(name: str) -> str:
    """β becomes beta."""

    def letter(match: re.Match[str]) -> str:
        return unicodedata.name(match[0]).split()[-1].lower().replace("lamda", "lambda")

    return re.sub("[α-ω]", letter, name)


def read_call(text: str) -> tuple[str, dict[str, Fraction]]:
    """The name as typed and the exact value of each option, for a call whose options are all numbers."""
    call = split_call(text)
    if call is None:
        raise InputError(f"Cannot read {shorten(text)!r}. Write name, or name(option=value, ...).")
    return call.name, {
        option: read_fraction(value, f"{option} of {shorten(call.name)}")
        for option, value in call.settings().items()
    }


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
