"""Names that a formula may use without defining them. Its own meaning for such a name comes first."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from symcg.algebra.expression import EARLIER_STEP, Expression, named
from symcg.algebra.notation import parse


@cache
def catalogue_entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text(encoding="utf-8"))


@cache
def shorthands() -> dict[str, Expression]:
    """The step before the last, and the beta of each named method that is just that, such as hs."""
    known = {"alpha_prev": named(EARLIER_STEP)}
    known["s_prev"] = Expression("*", (known["alpha_prev"], named("d_prev2")))
    for name, entry in catalogue_entries().items():
        defined, _, beta = entry["formula"].partition(" = ")
        if name.isidentifier() and defined == "beta" and "=" not in beta and "defaults" not in entry:
            known |= dict.fromkeys((name, name.upper(), f"beta_{name}", f"beta_{name.upper()}"), parse(beta))
    return known
