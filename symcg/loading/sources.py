"""What a text stands for: a formula, a file, a library problem or a Python program."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from symcg.errors import InputError, SymcgError

if TYPE_CHECKING:
    from symcg.model.definition import Definition

# Words joined by hyphens or spaces, such as ext-rosenbrok: legal as a formula, but never meant as one.
_LIKE_A_NAME = re.compile(r"(?=.*[^\W\d]{3})\w+([- &]+\w+)*")
_LONGEST_NAME = 80
_TEX_FILE = re.compile(r"(.+\.tex)(?::([^/]+))?", re.IGNORECASE)  # perhaps with the label of an equation
_LIKE_A_FILE = re.compile(
    r"[^()^*]*\.(py|txt|tex|m|mlx|mpl|mws?|maple|csv|tsv|xls[xm]?|mat|np[yz]|mtx|dat|json|toml|formula)"
    r"|(\.{0,2}|~)/[^/()^*][^()^*]*",
    re.IGNORECASE,
)


def is_like_a_name(text: str) -> bool:
    return len(text) <= _LONGEST_NAME and _LIKE_A_NAME.fullmatch(text) is not None


def file_named(text: str, folder: Path = Path()) -> Path | None:
    """The file that `text` names, or None if it is not meant as one."""
    path = folder / os.path.expanduser(text)
    # Unlike Path's, these tests take a long formula for what it is: no file.
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    whole, has_part, _ = text.partition(":")  # as in data.csv:y
    if has_part and _LIKE_A_FILE.fullmatch(whole) and not whole.lower().endswith(".py"):
        return file_named(whole, folder) and path
    if _LIKE_A_FILE.fullmatch(text):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    return None


def formula_in(text: str, folder: Path = Path()) -> str | None:
    """The formula that `text` is, or that its file holds. None for a library name or a Python file."""
    from symcg.text.characters import read_text
    from symcg.text.tex_files import formula_of

    text = text.strip()
    path = file_named(text, folder)
    if path is None:
        return None if is_like_a_name(text) else text
    if path.suffix.lower() == ".py":
        return None
    if tex := _TEX_FILE.fullmatch(str(path)):
        return formula_of(read_text(tex[1]), tex[1], tex[2])
    formula = read_text(path)
    if formula.lstrip().startswith("<?xml"):
        raise InputError(f"{path} is XML, not a formula. Export a Maple worksheet as Maple Input (.mpl).")
    return formula


def ready_made(text: str, folder: Path, or_function: bool) -> "Definition":
    """What a library name or a Python file defines."""
    from symcg import problems

    path = file_named(text, folder)
    return problems.get(text) if path is None else _run_python(path, or_function)


def _run_python(path: Path, or_function: bool) -> "Definition":
    import runpy
    import sys
    import traceback
    from contextlib import redirect_stdout

    from symcg.model.function import Function
    from symcg.model.problem import Problem

    # As under `python FILE`, it may import its neighbours. What it prints must not get into JSON output.
    sys.path.insert(0, neighbours := str(path.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            defined = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, SymcgError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from error
    finally:
        sys.path.remove(neighbours)
    if or_function and isinstance(function := defined.get("problem", defined.get("function")), Function):
        return function
    if not isinstance(problem := defined.get("problem"), Problem):
        found = (
            f"`problem` is of type {type(problem).__name__}"
            if "problem" in defined
            else "there is no `problem`"
        )
        other = ", or function = symcg.Function(outputs, variables)" if or_function else ""
        raise InputError(f"In {path}, {found}. Define problem = symcg.Problem(objective, variables){other}.")
    return problem
