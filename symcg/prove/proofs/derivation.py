"""Write a proof out for people, in inner products."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp
from sympy.polys.rings import PolyElement

from symcg.algebra.expression import (
    BASIS,
    RELATIONS,
    Expression,
    apply,
    constant,
    named,
    names_in,
    substitute,
)
from symcg.algebra.kinds import SCALAR, Checker
from symcg.algebra.symbolic import sympy_scope, to_tree
from symcg.algebra.vectors import inner, scalar
from symcg.errors import InputError
from symcg.prove.polynomials.cases import ROOTS, SIGNS, Atom, Ratio
from symcg.prove.polynomials.gram import GramCase, in_terms_of_y
from symcg.prove.proofs.induction import Argument, Branch, Proof
from symcg.prove.proofs.written import WrittenArgument, WrittenCase
from symcg.prove.task import Task

_RELATIONS = {signs: relation for relation, signs in SIGNS.items()}
_MOST_TERMS = 16  # a longer polynomial tells a reader nothing


def obligations(proof: Proof) -> list[str]:
    branches = (branch for each in proof.arguments for branch in (*(each.start or ()), *each.step))
    return list(dict.fromkeys(branch.obligation.script for branch in branches if branch.obligation))


def write(task: Task, proof: Proof, scripts: Sequence[str] = ()) -> tuple[WrittenArgument, ...]:
    """Obligations are numbered by their place in `scripts`, or else among the proof's own."""
    numbers = {script: k for k, script in enumerate(scripts or obligations(proof), 1)}
    return tuple(_argument(task, argument, numbers) for argument in proof.arguments)


def _argument(task: Task, argument: Argument, numbers: dict[str, int]) -> WrittenArgument:
    start = argument.start or ()
    cases = tuple(_case(argument.stronger or argument.goal, branch, numbers) for branch in argument.step)
    if all(case.settled_by == "identity" for case in cases):
        cases = cases[:1]  # which branch is taken does not matter
    return WrittenArgument(
        goal=argument.goal,
        has_start=argument.start is not None,
        start_obligations=tuple(numbers[each.obligation.script] for each in start if each.obligation),
        expansion=_expansion(task, argument.goal),
        cases=cases,
        stronger=argument.stronger,
    )


def _case(goal: Expression, branch: Branch, numbers: dict[str, int]) -> WrittenCase:
    case, gap, obligation = branch.case, branch.conclusion.gap, branch.obligation
    collected = None
    if goal.op in RELATIONS and (value := written(case, gap)):
        collected = Expression("==", (_difference(*goal.args), value))
    conditions = [_condition(case, atom) for atom in case.branches]
    return WrittenCase(
        conditions=tuple(filter(None, conditions)) if all(conditions) else (),
        collected=collected,
        settled_by="z3" if obligation else "signs" if gap.top else "identity",
        geometry=obligation.geometry if obligation else "",
        obligation=numbers[obligation.script] if obligation else None,
    )


def _difference(left: Expression, right: Expression) -> Expression:
    def unsigned(node: Expression) -> Expression | None:
        if node.op in ("*", "/") and (first := unsigned(node.args[0])):
            return Expression(node.op, (first, node.args[1]))
        return node.args[0] if node.op == "neg" else None

    if right == constant(0):
        return left
    return (
        Expression("+", (left, opposite)) if (opposite := unsigned(right)) else Expression("-", (left, right))
    )


def _condition(case: GramCase, atom: Atom) -> Expression | None:
    gap = written(case, Ratio(atom.gap.top.quo_ground(abs(atom.gap.top.LC)), atom.gap.bottom))
    return gap and Expression(_RELATIONS[atom.gap_signs], (gap, constant(0)))


def _expansion(task: Task, goal: Expression) -> Expression | None:
    """The goal's left side, if it is an inner product with d, with d written out and its scalars kept."""
    product = goal.args[0] if goal.op in RELATIONS else None
    if product is None or product.op != "dot" or "d" not in names_in(product):
        return None
    checker = Checker(task.definitions, dict(task.fixed), task.symbolic)
    scalars = {name: scalar(name) for name in task.definitions if checker.kind(named(name)) == SCALAR}
    with suppress(InputError):
        value = sympy_scope(task.definitions, (*dict(task.fixed), *task.symbolic), scalars).value(product)
        if sp.count_ops(value) < 60 and not value.has(sp.Piecewise):
            return apply("==", product, to_tree(value))
    return None


def written(case: GramCase, ratio: Ratio) -> Expression | None:
    """A ratio in the notation, or None if it is too long to help."""
    with suppress(InputError):
        if (value := _expression(case, ratio)) is not None:
            tree = to_tree(min(value, sp.expand_mul(value, deep=False), key=sp.count_ops))
            products = (name for name in names_in(tree) if "." in name)
            return substitute(tree, {name: apply("dot", *map(named, name.split("."))) for name in products})
    return None


def _expression(case: GramCase, ratio: Ratio) -> sp.Expr | None:
    def shorter(polynomial: PolyElement) -> PolyElement:
        return min(polynomial, in_terms_of_y(polynomial), key=len)

    if any(len(shorter(each)) > 4 * _MOST_TERMS for each in (ratio.top, *ratio.bottom)):
        return None
    value = sp.S.One
    for polynomial, outer in ((ratio.top, 1), *((each, -power) for each, power in ratio.bottom.items())):
        # Factoring in a ring of only the unknowns that occur is far quicker.
        scale, factors = sp.factor_list(polynomial.as_expr())
        value *= scale**outer
        for factor, power in factors:
            short = shorter(case.ring.from_expr(factor))
            if len(short) > _MOST_TERMS:
                return None
            value = sp.Mul(value, short.as_expr() ** (power * outer))
    meanings = {}
    for symbol in value.free_symbols:
        if symbol.name in ROOTS:
            radicand, degree = case.roots[ROOTS.index(symbol.name)]
            if (inside := _expression(case, radicand)) is None:
                return None
            meanings[symbol] = inside ** sp.Rational(1, degree)
        elif set(pair := symbol.name.split(".")) <= set(BASIS):
            meanings[symbol] = inner(*pair)
        else:
            meanings[symbol] = scalar(symbol.name)
    return value.xreplace(meanings)
