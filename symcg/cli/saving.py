"""What `solve --out` writes."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symcg.errors import InputError
from symcg.loading import formula_in

if TYPE_CHECKING:
    from symcg.model.problem import Problem

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
POINT_SUFFIXES = (".npz", ".npy", ".csv", ".txt")


def is_index_form(problem: "Problem", text: str, variables: str | None) -> bool:
    """Whether the first unknown is only written as u[i, j]. Programs rely on such a grid being saved flat."""
    if "[" in (variables or "") or getattr(problem.variables, "is_Matrix", False):
        return False
    formula, name = formula_in(text), re.escape(problem._program.layout.unknowns[0].name)
    return formula is None or re.search(rf"(?<!\w){name}\s*[\[(][^:\])]*[\])]", formula) is not None


def save_point(result: dict[str, Any], out: Path, base: int, *, flat: bool) -> None:
    from symcg.tables.points import write_array, write_named

    named, suffix = result["variables"], out.suffix.lower()
    ranks = [getattr(value, "ndim", 0) for value in named.values()]
    is_mixed = len(ranks) > 1 and any(ranks)
    if suffix == ".npz" or (is_mixed and suffix != ".npy"):
        write_named(out, named, base)
    elif len(ranks) == 1 and not flat and (ranks == [2] or ranks[0] > 2 and suffix == ".npy"):
        write_array(out, *named.values())
    else:
        write_array(out, result["x"])


def check_destination(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Before the solve, which may be long."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{option} cannot write {path}. Name a file that ends in {', '.join(suffixes)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option} is not allowed to write {path}. Choose another place.")
