"""What is assumed of a run: the method, the line search, ranges and the user's own conditions."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from symcg.algebra.expression import (
    GIVEN_SCALARS,
    GIVEN_VECTORS,
    MEMORY,
    RELATIONS,
    RESTART_PAIR,
    Expression,
    named,
    names_in,
    substitute,
    walk,
)
from symcg.algebra.interpret import Arithmetic, Scope
from symcg.algebra.kinds import Checker
from symcg.algebra.notation import NotationError, parse, parse_definitions, parse_list
from symcg.algebra.printing import number_text, text
from symcg.errors import InputError
from symcg.methods.catalogue import get_open_method
from symcg.methods.claims import read_conditions
from symcg.methods.line_search import OPTION_ALIASES, read_line_search
from symcg.methods.method import Method
from symcg.methods.shorthands import shorthands
from symcg.text.characters import shorten
from symcg.text.names import fold
from symcg.text.options import Call, split_call, split_setting


@dataclass(frozen=True)
class Rule:
    """A line search as conditions on a step."""

    slopes: str = ""
    values: str = ""
    ranges: str = ""
    # The bounds that `slopes` puts on phi'(alpha)/phi'(0). They only steer the search for witnesses.
    least: str = ""
    most: str = ""


_DOWNHILL = "dot(g_prev, d_prev) < 0"
_CURVATURE = "dot(g, d_prev) >= sigma*dot(g_prev, d_prev)"
_DECREASE = "f <= f_prev + rho*alpha*dot(g_prev, d_prev)"
_WOLFE_RANGES = "0 < rho <= sigma < 1"
_EXACT = Rule(f"{_DOWNHILL}; dot(g, d_prev) == 0", "f < f_prev", "", "0", "0")
RULES = {
    "any": Rule(),
    "exact": _EXACT,
    "exact-first": _EXACT,
    "wolfe": Rule(f"{_DOWNHILL}; {_CURVATURE}", _DECREASE, _WOLFE_RANGES, "", "sigma"),
    "strong-wolfe": Rule(
        f"{_DOWNHILL}; sigma*dot(g_prev, d_prev) <= dot(g, d_prev) <= -sigma*dot(g_prev, d_prev)",
        _DECREASE,
        _WOLFE_RANGES,
        "-sigma",
        "sigma",
    ),
    "approximate-wolfe": Rule(
        f"{_DOWNHILL}; sigma*dot(g_prev, d_prev) <= dot(g, d_prev) <= (2*rho - 1)*dot(g_prev, d_prev)",
        "f <= f_prev + epsilon*abs(f_prev)",
        f"{_WOLFE_RANGES}; rho < 1/2; 0 <= epsilon <= 1",
        "2*rho - 1",
        "sigma",
    ),
    "armijo": Rule(_DOWNHILL, _DECREASE, "0 < rho < 1"),
}
_NOT_FORMULAS = ("auto", "lbfgs", "newtoncg")


@dataclass(frozen=True)
class Task:
    method: Method
    search: str
    label: str
    options: tuple[tuple[str, str], ...]  # each option of the line search, and its name in the conditions
    fixed: tuple[tuple[str, Fraction], ...]
    symbolic: tuple[str, ...]
    ranges: tuple[Expression, ...]
    slopes: tuple[Expression, ...]
    values: tuple[Expression, ...]
    assumptions: tuple[Expression, ...]
    extra: tuple[tuple[str, Expression], ...] = ()  # the definitions of a second method, in a comparison
    suffix: str = ""  # which the second method's names end in
    suggested: tuple[Expression, ...] = ()  # invariants to try, which are never assumed

    @cached_property
    def definitions(self) -> dict[str, Expression]:
        return {**self.method.definitions, **dict(self.extra)}

    @property
    def renewals(self) -> tuple[str, ...]:
        """The ending of the names of each restart pair. In a comparison each method has its own."""
        return tuple(each for each in dict.fromkeys(("", self.suffix)) if "renew" + each in self.definitions)

    @property
    def memory(self) -> tuple[str, ...]:
        """The older vectors that a run keeps."""
        return (*MEMORY, *(name + each for each in self.renewals if each for name in RESTART_PAIR))

    def scope(self, arithmetic: Arithmetic, given: Mapping[str, Any]) -> Scope:
        """`given` holds the vectors, the step and the symbolic parameters."""
        numbers = {name: arithmetic.number(value) for name, value in self.fixed}
        return Scope(arithmetic, {**numbers, **given}, self.definitions, dict(self.fixed))

    def reads(self, *claims: Expression) -> set[str]:
        """Every name that the method, the assumptions or the claims depend on."""
        renew = [named("renew" + each) for each in self.renewals]
        nodes = (named("d"), *renew, *self.assumptions, *claims)
        return set().union(*(names_in(node, self.definitions) for node in nodes))

    def uses_values(self, *claims: Expression) -> bool:
        return bool(self.reads(*claims) & {"f", "f_prev"})

    def is_about_state(self, claim: Expression) -> bool:
        """Whether a claim speaks only of g, d and f, and so applies to the first direction as well."""
        own = self.method.definitions.items()
        scalars = {name: node for name, node in own if name not in ("d", "beta")}
        return names_in(claim, scalars) <= {"g", "d", "f", *scalars, *self.symbolic, *dict(self.fixed)}

    def option(self, formula: str) -> Expression:
        """A formula over the line search's options, under the names that they have here."""
        return substitute(parse(formula), {option: named(name) for option, name in self.options})


def read_task(
    method: str | Method, line_search: str, assume: str | Iterable[str] = (), mentioned: Iterable[str] = ()
) -> Task:
    """The hypotheses, from the arguments of `verify`. A parameter that is given a range stays symbolic.

    `mentioned` are the names in the claim, which may be shorthands that the method does not use.
    """
    if not isinstance(line_search, str):
        raise InputError(
            f'A line search is text such as "wolfe(sigma=0.8)", not {shorten(repr(line_search))}.'
        )
    texts = as_texts(assume, "assume")
    method, set_in_method, method_ranges = _take_ranges(method)
    line_search, set_in_search, search_ranges = _take_ranges(line_search)
    texts = [each for each in (*method_ranges, *search_ranges, *texts) if each.strip()]
    written = [node for each in texts for node in parse_list(each)]

    _require_formula(method)
    in_conditions = set().union(*map(names_in, written))
    found, unset = get_open_method(
        method, in_conditions - (shorthands().keys() - _ranged_betas(method, written))
    )
    found = found._knowing({*in_conditions, *mentioned})
    per_step = _per_step_names(found)
    # A relation that names nothing of the step is a range. Its parameters lose their default values.
    relations = (each for node in written for each in walk(node) if each.op in RELATIONS)
    limits = [each for each in relations if not names_in(each) & per_step]
    limited = set().union(*map(names_in, limits))
    has_own_sigma = "sigma" in {*found.definitions, *found.parameters} - unset
    is_sigma_open = ("sigma_ls" if has_own_sigma else "sigma") in limited
    search, options = _read_search(line_search, ["sigma"] if is_sigma_open else [])
    rule = RULES[search]
    # A sigma or rho that the formula gives no value is the line search's.
    own = {*found.definitions, *found.parameters} - (unset & options.keys())
    names = {option: unused_name(option, own, "_ls") for option in options}
    explicit = set_in_method | {names.get(OPTION_ALIASES.get(each, each), each) for each in set_in_search}
    if clash := own & options.keys() & set().union(*(names_in(parse(each)) for each in search_ranges)):
        option = min(clash)
        raise InputError(
            f"The method has its own {option}. Call the line search's {names[option]} in a range."
        )

    symbolic = (unset | limited) - explicit - found.definitions.keys()
    _require_free_names(found, limits, symbolic)
    if names.get("sigma") in symbolic and names["rho"] not in explicit:
        symbolic.add(names["rho"])  # or its default would bound sigma from below
    values = found.parameters | {names[option]: value for option, value in options.items()}
    fixed = {name: value for name, value in values.items() if name not in symbolic}
    _check_exponents(found, fixed, symbolic)
    checked = [node for each in texts for node in read_conditions(each, found, fixed, symbolic)]
    given = [part for node in checked for part in _parts(node, per_step)]

    def conditions(written: str) -> tuple[Expression, ...]:
        renamed = {option: named(name) for option, name in names.items()}
        return tuple(substitute(node, renamed) for node in parse_list(written)) if written else ()

    ranges = [node for node in given if not names_in(node) & per_step]
    return Task(
        method=found,
        search=search,
        label=_label(search, names, fixed, explicit),
        options=tuple(names.items()),
        fixed=tuple(fixed.items()),
        symbolic=tuple(sorted(symbolic)),
        ranges=(*ranges, *(node for node in conditions(rule.ranges) if names_in(node) & symbolic)),
        slopes=(parse("alpha > 0"), *conditions(rule.slopes)),
        values=conditions(rule.values),
        assumptions=tuple(node for node in given if node not in ranges),
    )


def _ranged_betas(method: str | Method, conditions: Iterable[Expression]) -> set[str]:
    """A formula may give a name such as cd a meaning of its own by a range, as it may by a value."""
    if not isinstance(method, str) or split_call(method):
        return set()
    relations = [names_in(each) for node in conditions for each in walk(node) if each.op in RELATIONS]
    used = set().union(*(names_in(node) for _, node in parse_definitions(method)))
    used -= {target.name for target, _ in parse_definitions(method)} | {"alpha_prev", "s_prev"}
    ranged = {name for names in relations if len(names) == 1 for name in names & used & shorthands().keys()}
    for name in sorted(ranged):
        warnings.warn(
            f"{name} has a range, so it is taken as a parameter. If the named method's beta is meant, "
            f"define it first, as in b = {name}, and write the condition for b.",
            stacklevel=2,
        )
    return ranged


def _per_step_names(method: Method) -> set[str]:
    """The names whose values change along a run. A definition such as mu = sqrt(2) is not among them."""
    given = {*GIVEN_VECTORS, *GIVEN_SCALARS}
    return given | {name for name in method.definitions if names_in(named(name), method.definitions) & given}


def _require_free_names(method: Method, limits: Iterable[Expression], symbolic: set[str]) -> None:
    """A range for a name whose value is fixed by its formula would be checked at that one value."""
    for limit in limits:
        if names_in(limit, method.definitions) & symbolic:
            continue
        for name in sorted(names_in(limit) & method.definitions.keys()):
            raise InputError(
                f"{text(limit)} cannot vary {name}, since the method sets {name} = "
                f"{shorten(text(method.definitions[name]))}. Leave that definition out, "
                "or give the range to a parameter that it uses."
            )


def as_texts(assume: Any, option: str) -> list[str]:
    is_one = isinstance(assume, str) or not isinstance(assume, Iterable)
    texts = [assume] if is_one else list(assume)
    if not all(isinstance(each, str) for each in texts):
        raise InputError(f'{option} takes text such as "dot(g, d) < 0", or a list of such texts.')
    return texts


def _require_formula(method: str | Method) -> None:
    call = split_call(method) if isinstance(method, str) else None
    if call and fold(call.name) in _NOT_FORMULAS:
        raise InputError(
            f"{call.name} is a solver, not one formula for a direction, so there is nothing to prove "
            'about it. Name a formula such as "hz"; `symcg list methods` shows them.'
        )


def _label(search: str, names: Mapping[str, str], fixed: Mapping[str, Fraction], explicit: set[str]) -> str:
    """The line search with its sigma, and with any other option that the user set."""
    shown = tuple(
        f"{option}={number_text(fixed[name])}"
        for option, name in names.items()
        if name in fixed and (option == "sigma" or name in explicit)
    )
    return str(Call(search, shown))


def check_ranges_are_used(task: Task, *claims: Expression) -> None:
    """A range for a misspelt name would leave the real parameter at its default, unnoticed."""
    known = task.reads(*claims) | {*task.method.parameters, *dict(task.options).values()}
    for name in sorted(set(task.symbolic) - known):
        condition = next(text(node) for node in task.ranges if name in names_in(node))
        choice = ", ".join([*task.method.parameters, *dict(task.options).values()]) or "none"
        raise InputError(f"{condition} limits {name}, which nothing uses. The parameters here are: {choice}.")


def _parts(condition: Expression, per_step: set[str]) -> Iterator[Expression]:
    """Part a range from what is joined to it, or it would be checked at the default value alone."""
    is_mixed = len({bool(names_in(each) & per_step) for each in condition.args}) > 1
    if condition.op == "and" or (condition.op == "chain" and is_mixed):
        for each in condition.args:
            yield from _parts(each, per_step)
    else:
        yield condition


def _take_ranges(spec: Any) -> tuple[Any, set[str], list[str]]:
    """Split "dhs(mu > 1)" into the call without its ranges, the options that it sets, and the ranges."""
    call = split_call(spec) if isinstance(spec, str) else None
    if call is None:
        return spec, set(), []
    ranges, rest, explicit = [], [], set()
    for argument in call.arguments:
        setting = split_setting(argument)
        if setting is None and re.search("[<>=]", argument):
            ranges.append(argument)
            continue
        rest.append(argument)
        if setting:
            explicit.add(setting[0].lower())
    return str(Call(call.name, tuple(rest))), explicit, ranges


def _read_search(written: str, unset: list[str]) -> tuple[str, dict[str, Fraction]]:
    if fold(written) == "any":
        return "any", {}
    if fold(written).startswith("any("):
        raise InputError("The line search any has no options: it assumes only a positive step.")
    try:
        name, options = read_line_search(written, unset)
    except InputError as error:
        raise InputError(str(error).replace("Choose from auto,", "Choose from any,")) from None
    if name not in RULES:
        raise InputError(f"The line search {name} promises no one condition. Choose from {', '.join(RULES)}.")
    return name, {option: value for option, value in options.items() if option in RULES[name].ranges}


def unused_name(name: str, taken: set[str], ending: str) -> str:
    return unused_name(name + ending, taken, ending) if name in taken else name


def _check_exponents(method: Method, fixed: Mapping[str, Fraction], symbolic: set[str]) -> None:
    checker = Checker(method.definitions, fixed, symbolic)
    try:
        for name in method.definitions:
            checker.kind(named(name))
    except NotationError as error:
        raise InputError(f"In {shorten(method.name)}, {error}") from None
