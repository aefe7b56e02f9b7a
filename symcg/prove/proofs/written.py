"""The steps of a proof as a report shows them."""

from dataclasses import dataclass

from symcg.algebra.expression import Expression


@dataclass(frozen=True)
class WrittenCase:
    conditions: tuple[Expression, ...]
    collected: Expression | None  # left side minus right side, and what that comes to
    settled_by: str  # "identity", "signs" or "z3"
    geometry: str
    obligation: int | None  # its number, from 1


@dataclass(frozen=True)
class WrittenArgument:
    goal: Expression
    has_start: bool
    start_obligations: tuple[int, ...]
    expansion: Expression | None
    cases: tuple[WrittenCase, ...]
    stronger: Expression | None = None  # as in Argument
