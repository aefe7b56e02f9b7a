"""The named methods of catalogue.toml, and the reading of a method from any of its spellings."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import lru_cache

from symcg.algebra.expression import GIVEN_SCALARS, GIVEN_VECTORS, named, names_in
from symcg.algebra.notation import parse, parse_definitions
from symcg.algebra.printing import number_text, text
from symcg.errors import InputError
from symcg.methods.method import Method
from symcg.methods.shorthands import catalogue_entries
from symcg.text.characters import shorten, tidy
from symcg.text.names import fold, resolve
from symcg.text.options import read_fraction, split_call

_MOST_NESTED_FAMILIES = 5


def method_names() -> list[str]:
    return list(catalogue_entries())


def method_spellings() -> dict[str, str]:
    """Every name and alias, with the name that it stands for."""
    entries = catalogue_entries().items()
    return {spelling: name for name, entry in entries for spelling in (name, *entry.get("aliases", ()))}


def get_method(spec: str | Method) -> Method:
    """The method for a name, an alias, name(option=value, ...), or typed formulas."""
    if isinstance(spec, Method):
        return spec
    if not isinstance(spec, str):
        raise InputError(
            f'A method is a name, text such as "beta = ...", or a symcg.Method, not {shorten(repr(spec))}.'
        )
    return _from_text(spec)


def get_open_method(spec: str | Method, unset: Collection[str]) -> tuple[Method, set[str]]:
    """Typed formulas may use names in `unset` without values. Those that they do use come with the method."""
    if not isinstance(spec, str) or split_call(spec) or not unset:
        return get_method(spec), set()
    written = {target.name: node for target, node in parse_definitions(spec)}
    known = {*written, *GIVEN_VECTORS, *GIVEN_SCALARS, "d"}
    free = set().union(*map(names_in, written.values())) & set(unset) - known
    method = Method(spec, parameters=dict.fromkeys(sorted(free), 1))  # stand-ins, which are never read
    return Method(method.formula, parameters=method.parameters, name=method.formula), free


@lru_cache(maxsize=512)
def _from_text(spec: str, level: int = 0) -> Method:
    call = split_call(spec)
    if call is None:
        if "=" not in tidy(spec):
            raise InputError(
                f"{shorten(spec)!r} is neither a method's name nor a formula. "
                'Write a name such as "hz", or say what is defined: "beta = ...".'
            )
        return Method(spec)
    name = resolve(call.name, method_spellings(), "method")
    return _from_entry(name, call.settings(), level)


def _from_entry(name: str, settings: Mapping[str, str], level: int) -> Method:
    entry = catalogue_entries()[name]
    variant = entry.get("variant", {})
    if settings and variant:
        entry = entry | variant
    defaults = {key: Fraction(value) for key, value in entry.get("defaults", {}).items()}
    labels, definitions = [], {}
    for key, default in entry.get("arguments", {}).items():
        definitions[key], parameters, label = _argument(key, settings.get(key, default), level)
        defaults |= parameters
        labels += [f"{key}={label}"] if label != default else []
    values = dict(defaults)
    for option, value in settings.items():
        if option not in definitions:
            known = resolve(option, [*defaults, *definitions], f"parameter of {name}")
            if known in definitions:
                raise InputError(f"Write the argument {option} of {name} as {known}.")
            values[known] = read_fraction(value, f"{option} of {name}")
    labels += [
        f"{key}={number_text(value)}" for key, value in values.items() if variant or value != defaults[key]
    ]
    return Method(
        entry["formula"].format(**definitions),
        parameters=values,
        name=f"{name}({', '.join(labels)})" if labels else name,
        source=entry["source"],
        restart=entry.get("restart", "none"),
        accelerate=entry.get("accelerate", False),
    )


def _names_a_method(value: str) -> bool:
    """As opposed to being a formula, such as abs(dot(g, y)) or alpha."""
    call = split_call(value)
    if call is None:
        return False
    name = fold(call.name)
    if name != "abs" and name in map(fold, method_spellings()):
        return True
    # An unknown word is taken for a misspelt method, which gets a suggestion.
    return not call.arguments and call.name[0].isalpha() and call.name not in GIVEN_SCALARS


def _argument(key: str, value: str, level: int) -> tuple[str, dict[str, Fraction], str]:
    """The definitions, parameters and label of a family's argument: a method's beta, or a formula."""
    if key != "beta" or not _names_a_method(value):
        formula = text(parse(value))
        return f"{key} = {formula}", {}, formula
    if level >= _MOST_NESTED_FAMILIES:
        raise InputError("The families are nested too deeply. Name the innermost beta directly.")
    method = _from_text(value, level + 1)
    if key not in method.definitions:
        raise InputError(f"{method.name} defines no beta. Name a method that does, such as hs, or a formula.")
    needed = names_in(named(key), method.definitions)
    formulas = "; ".join(
        f"{name} = {text(node)}" for name, node in method.definitions.items() if name in needed
    )
    return formulas, {name: exact for name, exact in method.parameters.items() if name in needed}, method.name
