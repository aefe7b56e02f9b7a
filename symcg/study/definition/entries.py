"""Checks for the values in a study, which read the same from Python and from TOML."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from symcg.errors import InputError
from symcg.study.definition.plan import Settings
from symcg.text.characters import tidy
from symcg.text.names import resolve

_ALIASES = {
    "problem": "problems",
    "method": "methods",
    "size": "sizes",
    "n": "sizes",
    "dimensions": "sizes",
    "line_searches": "line_search",
    "x0": "start",
    "name": "title",
    "label": "name",
    "max_iterations": "maxiter",
    "max_evaluations": "maxfev",
    "tolerance": "gtol",
    "timeout": "time_limit",
    "parameters": "set",
}
_NORMS = {"2": 2.0, "euclidean": 2.0, "inf": math.inf, "infinity": math.inf, "max": math.inf}


def with_known_keys(table: Mapping[str, Any], keys: Iterable[str], owner: str) -> dict[str, Any]:
    """The table under canonical keys. A misspelt key is refused with a suggestion, never ignored."""
    known = {key: key for key in keys}
    known = {alias: key for alias, key in _ALIASES.items() if key in known} | known
    result: dict[str, Any] = {}
    for spelling, value in table.items():
        key = resolve(str(spelling), known, f"key of {owner}")
        if key in result:
            raise InputError(f"{key} is given twice in {owner}, once as {spelling}. Keep one.")
        result[key] = value
    return result


def listed(value: Any, key: str) -> list[Any]:
    """One thing or several, as a list."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = list(value) if several else [value]
    if not items:
        raise InputError(f"{key} is empty. List at least one.")
    return items


def text(value: Any, key: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} must be text in quotes, not {value!r}.")
    return value.strip()


def label(value: Any, key: str) -> str:
    """A name on one line."""
    return " ".join("".join(c if c.isprintable() else " " for c in text(value, key)).split())


def flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def number(value: Any, key: str, least: float = -math.inf) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise ValueError
        result = float(tidy(value) if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        raise InputError(f"{key} must be a number, not {value!r}.") from None
    if not math.isfinite(result) or result < least:
        bound = f" and at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{key} must be finite{bound}, not {value!r}.")
    return result


def whole(value: Any, key: str, least: int = 1) -> int:
    result = number(value, key, least)
    if not result.is_integer() or result > 2**53:
        raise InputError(f"{key} must be a whole number below 2^53, not {value!r}.")
    return int(result)


def read_settings(given: Mapping[str, Any]) -> Settings:
    norm, maxfev, time_limit = given["norm"], given["maxfev"], given["time_limit"]
    return Settings(
        gtol=number(given["gtol"], "gtol", 0),
        norm=norm * 1.0 if norm in (2, math.inf) else _NORMS[resolve(str(norm), list(_NORMS), "norm")],
        maxiter=whole(given["maxiter"], "maxiter", 0),
        maxfev=None if maxfev is None else whole(maxfev, "maxfev"),
        time_limit=None if time_limit is None else number(time_limit, "time_limit", 1e-6),
        threads=whole(given["threads"], "threads"),
        timing=number(given["timing"], "timing", 0),
    )


def named_entries(value: Any, key: str, keys: Sequence[str], body: str) -> list[dict[str, Any]]:
    """A list of things or of tables, or one table of names, as tables. A bare thing goes under `body`."""

    def as_table(item: Any) -> dict[str, Any]:
        return (
            with_known_keys(item, keys, f"an entry of {key}") if isinstance(item, Mapping) else {body: item}
        )

    if isinstance(value, Mapping) and not {"name", "formula", body} & value.keys():
        return listed([{"name": name, **as_table(item)} for name, item in value.items()], key)
    return [as_table(item) for item in listed(value, key)]
