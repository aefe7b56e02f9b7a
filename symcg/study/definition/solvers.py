"""The `methods` of a study, each paired with its line searches."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from symcg.errors import InputError
from symcg.methods.method import Method
from symcg.solve.options import read_algorithm
from symcg.study.definition import entries
from symcg.study.definition.plan import Solver

_OPTIONS = ("restart", "accelerate", "first_step", "precondition")
_KEYS = ("name", "formula", "method", "set", "line_search", *_OPTIONS)


def read_solvers(methods: Any, shared: Mapping[str, Any]) -> tuple[Solver, ...]:
    """`shared` holds the study's line searches and options, which an entry may replace with its own."""
    solvers = []
    for entry in entries.named_entries(methods, "methods", _KEYS, "method"):
        given = {**shared, **entry}
        options = {name: given[name] for name in _OPTIONS if given.get(name) is not None}
        for line_search in entries.listed(given["line_search"], "line_search"):
            solvers.append(_solver(entry, entries.text(line_search, "line_search"), options))
    uses = Counter(solver.name for solver in solvers)
    solvers = [
        replace(solver, label=f"{solver.name} / {solver.line_search}") if uses[solver.name] > 1 else solver
        for solver in solvers
    ]
    label, count = Counter(solver.label for solver in solvers).most_common(1)[0]
    if count > 1:
        raise InputError(
            f'{label} is listed twice. Remove one, or name them: {{ name = "...", method = "..." }}.'
        )
    return tuple(solvers)


def _solver(entry: Mapping[str, Any], line_search: str, options: dict[str, Any]) -> Solver:
    if "formula" in entry and "method" in entry:
        raise InputError("A method has both `formula` and `method`. Keep one.")
    spec = entry.get("formula", entry.get("method", entry.get("name")))
    if "set" in entry:
        if "formula" not in entry:
            raise InputError('`set` goes with a `formula`. Give a named method its values as in "dl(t=0.5)".')
        spec = Method(spec, parameters=entry["set"])
    algorithm = read_algorithm(spec, line_search, **options)
    formula = algorithm.formula
    renamed = "name" in entry and ("formula" in entry or "method" in entry)
    own_name = algorithm.method if formula or spec.strip().lower() != "auto" else "auto"
    name = entries.label(entry["name"] if renamed else own_name, "A method's name")
    own_options: dict[str, Any] = {}
    if formula:
        own_options = {key: str(value) for key, value in formula.parameters.items()}
        own_options |= {"restart": formula.restart} if formula.restart != "none" else {}
        own_options |= {"accelerate": True} if formula.accelerate else {}
    description: dict[str, Any] = {
        "name": name,
        "formula": formula.formula if formula else "",
        "line_search": line_search,
        "options": {key: str(value).lower() for key, value in (own_options | options).items()},
    }
    if not formula:
        description["options"]["method"] = own_name
    return Solver(name, name, formula or spec, line_search, options, description)
