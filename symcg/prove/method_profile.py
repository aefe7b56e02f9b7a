"""Everything that a referee would ask of a method, under each line search."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from symcg.errors import InputError
from symcg.methods.catalogue import get_method, method_names
from symcg.methods.method import Method
from symcg.prove.presentation import Presented
from symcg.prove.questions.asking import ask
from symcg.prove.task import Task, read_task
from symcg.prove.verdict import Verdict

LINE_SEARCHES = ("any", "exact", "armijo", "wolfe", "strong-wolfe", "approximate-wolfe")
CLAIMS = ("descent", "sufficient-descent", "conjugacy")
# Each claim with the functions that it is asked of.
CONVERGENCE = {"global-convergence": "general", "linear-rate": "strongly-convex"}
CONVERGENCE_SEARCHES = ("exact", "wolfe", "strong-wolfe")
_SHARE = 0.2  # of the time left that one question may take


@dataclass(frozen=True, repr=False)
class MethodProfile(Presented):
    """What `verify` returns when it is given no claim. Printing it gives the report.

    Example:
        >>> import symcg
        >>> symcg.verify("sd", line_search="any").verdicts["any"]["descent"].status
        'proved'
    """

    task: Task
    verdicts: Mapping[str, Mapping[str, Verdict]]  # by line search, then by claim
    structure: Mapping[str, Verdict]  # "dai-liao" and "two-term"
    largest_sigma: Mapping[str, Verdict]  # by line search
    same_as: Mapping[str, tuple[str, ...]]  # by line search, the named methods with the same directions
    undecided: Mapping[str, tuple[str, ...]]  # and those for which that is unknown
    convergence: Mapping[str, Mapping[str, Verdict]] | None = None  # by line search, then by claim

    @property
    def _layout(self) -> str:
        return "proof/profile.j2"

    @property
    def method(self) -> str:
        return self.task.method.name

    def as_dict(self) -> dict[str, Any]:
        """The profile as `symcg verify --json` shows it.

        Returns:
            The fields by name. Each verdict is a dictionary too, without its obligations.

        Example:
            >>> import symcg
            >>> symcg.verify("srmil+", line_search="any").as_dict()["same_as"]
            {'any': ('rmil+',)}
        """

        def plain(verdicts: Mapping[str, Verdict]) -> dict[str, Any]:
            return {key: verdict.as_dict() | {"obligations": ()} for key, verdict in verdicts.items()}

        return {
            "method": self.method,
            "verdicts": {search: plain(verdicts) for search, verdicts in self.verdicts.items()},
            "structure": plain(self.structure),
            "largest_sigma": plain(self.largest_sigma),
            "convergence": {search: plain(verdicts) for search, verdicts in (self.convergence or {}).items()},
            "same_as": self.same_as,
            "undecided": self.undecided,
        }

    def __repr__(self) -> str:
        return str(self)


def profile(
    method: str | Method, line_search: str | None, assume: str | Iterable[str], seconds: float
) -> MethodProfile:
    searches = LINE_SEARCHES if line_search is None else (line_search,)
    weakest = searches[0]
    task = read_task(method, weakest, assume)
    end = time.monotonic() + seconds

    def verdict(claim: str | Method, search: str, brief: bool = False) -> Verdict:
        left = end - time.monotonic()
        # Ending an overrun and starting afresh takes time too, so the last moments are left unused.
        share = _SHARE * left if left > min(1, seconds / 10) else 0
        try:
            return ask(
                method,
                claim,
                search,
                assume,
                share,
                brief,
                CONVERGENCE.get(claim) if isinstance(claim, str) else None,
            )
        except InputError as error:
            if search == weakest and claim == CLAIMS[0]:
                raise
            # A formula may be undefined under one line search only, as where it divides by dot(g, d_prev).
            return Verdict(read_task(method, search, assume), str(claim), task.slopes[0], summary=str(error))

    rows = [{claim: verdict(claim, search) for claim in CLAIMS} for search in searches]
    structure = {claim: verdict(claim, weakest) for claim in ("dai-liao", "two-term")}
    with_sigma = ("wolfe", "strong-wolfe") if line_search is None else ()
    largest_sigma = {search: verdict("largest-sigma", search) for search in with_sigma}
    convergence = {
        row["descent"].line_search: {claim: verdict(claim, search, brief=True) for claim in CONVERGENCE}
        for search, row in zip(searches, rows, strict=True)
        if row["descent"] and row["descent"].task.search.removesuffix("-first") in CONVERGENCE_SEARCHES
    }
    others = [get_method(name) for name in method_names() if name != task.method.name]
    same_as, undecided = {}, {}
    for search in searches[:2]:
        statuses = {other.name: verdict(other, search, brief=True).status for other in others}
        same_as[search] = tuple(name for name, status in statuses.items() if status == "proved")
        undecided[search] = tuple(name for name, status in statuses.items() if status == "unknown")
        others = [other for other in others if other.name not in same_as[search]]
    verdicts = {row["descent"].line_search: row for row in rows}
    return MethodProfile(task, verdicts, structure, largest_sigma, same_as, undecided, convergence)
