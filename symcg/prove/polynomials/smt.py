"""Obligations as SMT-LIB. z3 reads the very text that is exported."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import z3
from sympy.polys.rings import PolyElement

from symcg.prove.clock import Clock
from symcg.prove.polynomials.cases import POSITIVE, SIGNS, ZERO, Signs
from symcg.prove.polynomials.gram import GramCase, in_terms_of_y
from symcg.rendering import render

Fact = tuple[PolyElement, Signs]

# z3 counts its own work in these units, so that an answer does not depend on how busy the machine is.
EFFORTS = (60_000, 1_000_000, 20_000_000)
_RELATIONS = {signs: relation for relation, signs in SIGNS.items()}


@dataclass(frozen=True)
class Obligation:
    """An unsatisfiable script, and what it needs of vectors: "", "cauchy-schwarz" or "gram"."""

    script: str
    geometry: str = ""


def symbol(name: str) -> str:
    """A prefix keeps a user's parameter apart from the words of SMT-LIB."""
    return name if "." in name else f"the.{name}"


def _number(value: Any) -> str:
    size = f"{abs(value.numerator)}.0"
    size = size if value.denominator == 1 else f"(/ {size} {value.denominator}.0)"
    return f"(- {size})" if value < 0 else size


def _join(operator: str, terms: list[str]) -> str:
    return terms[0] if len(terms) == 1 else f"({operator} {' '.join(terms)})"


@lru_cache(maxsize=4096)
def assertion(fact: Fact) -> str:
    polynomial, signs = fact
    names = [symbol(each.name) for each in polynomial.ring.symbols]
    terms = []
    for powers, coefficient in polynomial.clear_denoms()[1].terms():
        factors = [name for name, power in zip(names, powers, strict=True) for _ in range(power)]
        terms.append(
            _join("*", factors if factors and coefficient == 1 else [_number(coefficient), *factors])
        )
    relation = {"==": "=", "!=": "distinct"}.get(_RELATIONS[signs], _RELATIONS[signs])
    return f"({relation} {_join('+', terms or ['0.0'])} 0.0)"


@lru_cache(maxsize=4096)
def _unknowns(polynomial: PolyElement) -> frozenset[str]:
    columns = zip(polynomial.ring.symbols, zip(*polynomial, strict=True), strict=False)
    return frozenset(unknown.name for unknown, powers in columns if any(powers))


def unknowns_in(facts: Iterable[Fact]) -> list[str]:
    return sorted({name for polynomial, _ in facts for name in _unknowns(polynomial)})


def script(facts: Sequence[Fact], geometry: Sequence[Fact] = (), scales: Sequence[Fact] = ()) -> str:
    groups = {"facts": facts, "geometry": geometry, "scales": scales}
    return render(
        "proof/obligation.smt2.j2",
        unknowns=[symbol(name) for name in unknowns_in([*facts, *geometry, *scales])],
        **{name: [assertion(fact) for fact in group] for name, group in groups.items()},
    )


@lru_cache(maxsize=1)
def _context(clock: Clock) -> Any:
    """One for each question. A context is slow to make, and its history affects z3's choices."""
    return z3.Context()


def _solver(text: str, effort: int, clock: Clock, seed: int) -> Any:
    context = _context(clock)
    if "forall" in text:
        tactic = z3.Then("simplify", "nlqsat", ctx=context)
    else:
        tactic = z3.With(z3.Tactic("qfnra-nlsat", context), shuffle_vars=seed > 0, seed=seed, ctx=context)
    solver = tactic.solver()
    solver.set(rlimit=effort, ctrl_c=False)
    if math.isfinite(left := clock.left()):
        solver.set(timeout=math.ceil(min(left, 10**6) * 1000))
    solver.from_string(text)
    return solver


@lru_cache(maxsize=1024)
def check(text: str, effort: int, clock: Clock, seed: int = 0) -> str:
    """z3's answer: sat, unsat or unknown."""
    answer = str(_solver(text, effort, clock, seed).check())
    clock.left()
    return answer


def solve(facts: Sequence[Fact], effort: int, clock: Clock) -> tuple[str, dict[str, Fraction]]:
    """The answer, and a model rounded to rationals. Only a replay can tell whether that is still one."""
    solver = _solver(script(facts), effort, clock, 0)
    answer = str(solver.check())
    if answer != "sat":
        return answer, {}
    model, values = solver.model(), {}
    for name in unknowns_in(facts):
        value = model.eval(z3.Real(symbol(name), solver.ctx), model_completion=True)
        values[name] = (value.approx(12) if z3.is_algebraic_value(value) else value).as_fraction()
    return answer, values


def rule_out(case: GramCase, effort: int, clock: Clock) -> Obligation | str:
    """Show that no vectors have the facts of this case. Otherwise "sat" if some do, or "unknown"."""
    satisfiable = set()
    for level in (each for each in EFFORTS if each <= effort):
        for seed in (0,) if level == EFFORTS[0] else (0, 1, 2):
            for attempt in _attempts(case):
                if attempt.script in satisfiable:
                    continue
                answer = check(attempt.script, level, clock, seed)
                if answer == "unsat":
                    return attempt
                if answer == "sat" and attempt.geometry == "gram":
                    return answer
                if answer == "sat":
                    satisfiable.add(attempt.script)
    return "unknown"


def _attempts(case: GramCase) -> Iterator[Obligation]:
    """Dropping a fact is always safe, so geometry is added only as it is needed. Each goes in two bases."""

    facts = _without_idle_roots(case)
    against_g = case.cauchy_schwarz_with_g()
    for polynomial, signs in against_g:
        if polynomial in case.facts and not signs & case.facts[polynomial]:
            denial = (polynomial, case.facts[polynomial])
            yield Obligation(script([denial], [(polynomial, signs)]), "cauchy-schwarz")
    cauchy_schwarz = [(each, POSITIVE | ZERO) for each in case.cauchy_schwarz()] + against_g

    # Often only the sign of a root matters, so its equation is left out at first.
    fewer = [fact for fact in facts if fact[0] not in case.root_equations]
    for chosen in (fewer, facts) if len(fewer) < len(facts) else (facts,):
        scales = [(each, ZERO) for each in case.scales([polynomial for polynomial, _ in chosen + against_g])]
        bases = _bases_shortest_first(chosen)
        yield Obligation(script(bases[0](chosen), (), scales))
        for in_basis in bases:
            # A fact that is one unknown alone, such as norm(d_prev)^2 >= 0, ties it to nothing.
            ties = in_basis([fact for fact in chosen if len(fact[0]) > 1])
            linked = {"g.g", *unknowns_in(ties)}
            relevant = [fact for fact in in_basis(cauchy_schwarz) if _unknowns(fact[0]) <= linked]
            yield Obligation(script(in_basis(chosen), relevant, scales), "cauchy-schwarz" if relevant else "")

    # The loop ended on all the facts, so `bases` and `scales` are theirs.
    for in_basis in bases:
        geometry = in_basis([*cauchy_schwarz, (case.determinant(), POSITIVE | ZERO)])
        yield Obligation(script(in_basis(facts), geometry, scales), "gram")


def _without_idle_roots(case: GramCase) -> list[Fact]:
    """A root that only its own definition speaks of would just slow z3 down."""
    facts = list(case.facts.items())
    for root, defining in reversed(case.root_facts.items()):
        about_root = [fact for fact in facts if root in _unknowns(fact[0])]
        if all(fact in defining for fact in about_root):
            facts = [fact for fact in facts if fact not in about_root]
    return facts


def _bases_shortest_first(facts: list[Fact]) -> list[Callable[[list[Fact]], list[Fact]]]:
    """The two ways to write facts: over g_prev as they stand, and over y."""
    bases: list[Callable[[list[Fact]], list[Fact]]] = [list, _with_y]
    return sorted(bases, key=lambda in_basis: sum(len(polynomial) ** 2 for polynomial, _ in in_basis(facts)))


def _with_y(facts: list[Fact]) -> list[Fact]:
    return [(in_terms_of_y(polynomial), signs) for polynomial, signs in facts]
