"""`python -m symcg.prove.table > docs/verdicts.md` writes what holds for every named method."""

import math

from symcg.errors import SymcgError
from symcg.methods.catalogue import method_names
from symcg.prove.method_profile import LINE_SEARCHES
from symcg.prove.presentation import number, vector
from symcg.prove.questions.asking import ask
from symcg.prove.task import read_task
from symcg.prove.verdict import Verdict
from symcg.rendering import render


def row(method: str) -> str:
    """Only counted work limits these questions, so the page does not depend on the machine's load."""
    verdicts = [
        ask(method, "sufficient-descent", search, (), math.inf, brief=True) for search in LINE_SEARCHES
    ]
    return render("proof/table_row.md.j2", method=method, verdicts=verdicts).strip()


def page(rows: list[str]) -> str:
    labels = [read_task("d = -g", search).label for search in LINE_SEARCHES]
    return render("proof/table.md.j2", labels=labels, rows=rows, expect=_expect, number=number, vector=vector)


def _expect(status: str, method: str, claim: str, line_search: str, assume: str = "") -> Verdict:
    """The page's prose says how each claim comes out, and is written only if the prover agrees."""
    verdict = ask(method, claim, line_search, assume, math.inf)
    if verdict.status != status:
        raise SymcgError(f"The page expects {status}, but got {verdict!r}. Correct proof/table.md.j2.")
    return verdict


if __name__ == "__main__":
    print(page([row(method) for method in method_names()]), end="")
