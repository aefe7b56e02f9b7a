"""Problems and values as a command line or a study file names them."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from symcg.errors import InputError, SymcgError

if TYPE_CHECKING:
    from symcg.model.problem import Problem

# Words joined by hyphens or spaces, such as ext-rosenbrok: legal as a formula, but never meant as one.
_LIKE_A_NAME = re.compile(r"(?=.*[^\W\d]{3})\w+([- &]+\w+)*")
_LONGEST_NAME = 80
_LIKE_A_FILE = re.compile(
    r"[^()^*]*\.(py|txt|m|mlx|mpl|mws?|maple|csv|tsv|xlsx?|mat|npy|dat|toml|formula)"
    r"|(\.{0,2}|~)/[^/()^*][^()^*]*",
    re.IGNORECASE,
)


def load_problem(
    text: str,
    folder: Path = Path(),
    *,
    variables: Sequence[str] | None = None,
    parameters: Iterable[str] = (),
) -> "Problem":
    """A library name, a formula, a text file holding a formula, or a .py file that defines `problem`.

    In a formula, the names in `parameters` (other than the size n) are not variables.
    """
    from symcg import problems
    from symcg.model.problem import Problem
    from symcg.text.characters import read_text
    from symcg.text.names import advice

    text = text.strip()
    path = file_named(text, folder)
    if path is None and not is_like_a_name(text):
        formula = text
    elif path is None:
        return _refuse_variables(problems.get(text), variables)
    elif path.suffix.lower() == ".py":
        return _refuse_variables(_run_python(path), variables)
    else:
        formula = read_text(path)
        if formula.lstrip().startswith("<?xml"):
            raise InputError(f"{path} is XML, not a formula. Export a Maple worksheet as Maple Input (.mpl).")
    problem = Problem.parse(formula, variables, [name for name in parameters if name != "n"])
    # Were a misspelt parameter let through, the one that was meant would be minimised over.
    used = {str(symbol) for symbol in problem.objective.free_symbols}
    for name in sorted({parameter.name for parameter in problem.parameters} - used):
        raise InputError(f"The formula has no {name}. {advice(name, {each: each for each in sorted(used)})}")
    return problem


def is_like_a_name(text: str) -> bool:
    return len(text) <= _LONGEST_NAME and _LIKE_A_NAME.fullmatch(text) is not None


def file_named(text: str, folder: Path = Path()) -> Path | None:
    """The file that `text` names, or None if it is not meant as one."""
    path = folder / os.path.expanduser(text)
    # Unlike Path's, these tests take a long formula for what it is: no file.
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if _LIKE_A_FILE.fullmatch(text):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    return None


def _refuse_variables(problem: "Problem", variables: Sequence[str] | None) -> "Problem":
    if variables is not None:
        raise InputError("Only a formula's variables can be named: this problem has its own. Leave them out.")
    return problem


def _run_python(path: Path) -> "Problem":
    import runpy
    import sys
    import traceback
    from contextlib import redirect_stdout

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
    if not isinstance(problem := defined.get("problem"), Problem):
        found = (
            f"`problem` is of type {type(problem).__name__}"
            if "problem" in defined
            else "there is no `problem`"
        )
        raise InputError(f"In {path}, {found}. Define problem = symcg.Problem(objective, variables).")
    return problem
