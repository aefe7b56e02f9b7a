"""`python -m symcg.prove.table > docs/verdicts.md` writes what holds for every named method."""

import math
from collections.abc import Sequence

from symcg.errors import SymcgError
from symcg.methods.catalogue import method_names
from symcg.prove.method_profile import LINE_SEARCHES
from symcg.prove.presentation import number, vector
from symcg.prove.questions.asking import FUNCTION_CLASSES, ask
from symcg.prove.task import read_task
from symcg.prove.verdict import Verdict
from symcg.rendering import render

_CONVERGENCE_SEARCHES = ("exact", "wolfe", "strong-wolfe")


def row(method: str) -> str:
    """Only counted work limits these questions, so the page does not depend on the machine's load."""
    verdicts = [
        ask(method, "sufficient-descent", search, (), math.inf, brief=True) for search in LINE_SEARCHES
    ]
    return render("proof/table_row.md.j2", method=method, verdicts=verdicts).strip()


def convergence_row(method: str) -> str:
    return f"| {method} | {' | '.join(_convergence(method, search) for search in _CONVERGENCE_SEARCHES)} |"


def _convergence(method: str, line_search: str) -> str:
    for functions in FUNCTION_CLASSES:
        verdict = ask(method, "global-convergence", line_search, (), math.inf, True, functions)
        if verdict.theorem:
            return ("" if functions == "general" else "convex: ") + verdict.theorem.template
    return "-"


def page(rows: list[str], convergence_rows: list[str]) -> str:
    return render(
        "proof/table.md.j2",
        labels=_labels(LINE_SEARCHES),
        rows=rows,
        convergence_labels=_labels(_CONVERGENCE_SEARCHES),
        convergence_rows=convergence_rows,
        expect=_expect,
        number=number,
        vector=vector,
    )


def _labels(line_searches: Sequence[str]) -> list[str]:
    return [read_task("d = -g", search).label for search in line_searches]


def _expect(
    status: str, method: str, claim: str, line_search: str, assume: str = "", functions: str | None = None
) -> Verdict:
    """The page's prose says how each claim comes out, and is written only if the prover agrees."""
    verdict = ask(method, claim, line_search, assume, math.inf, functions=functions)
    if verdict.status != status:
        raise SymcgError(f"The page expects {status}, but got {verdict!r}. Correct proof/table.md.j2.")
    return verdict


if __name__ == "__main__":
    print(page([*map(row, method_names())], [*map(convergence_row, method_names())]), end="")
