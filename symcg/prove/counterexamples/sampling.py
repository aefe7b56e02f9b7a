"""Seeded random runs that obey the hypotheses. An evolutionary search drives them to where claims fail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symcg.algebra.expression import EARLIER_STEP, Expression, walk
from symcg.algebra.interpret import Scope
from symcg.prove.counterexamples.floats import FloatArithmetic
from symcg.prove.counterexamples.replay import Proposal
from symcg.prove.counterexamples.runs import State, first_state, next_state, step_scope
from symcg.prove.task import RULES, Task

_DIMENSION = 3
_SURVIVORS = 24  # for each kind of extreme
_BELOW_ONE = (0, 0.0001, 0.001, 0.01, 0.1, 0.2, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.99)
_PLAIN_VALUES = (*_BELOW_ONE, 1, 1.5, 2, 3, 10, 100)


@dataclass(frozen=True)
class SamplingScheme:
    steps: int
    runs: int
    spread: float  # the powers of ten by which a gradient's length may change in a step
    digits: int | None  # significant digits in a gradient: 0 for whole numbers, None for no rounding
    refinements: int = 0


@dataclass(frozen=True)
class Generation:
    """The latest step of many runs. Only the `valid` ones obey the hypotheses."""

    state: State
    scope: Scope
    valid: Any
    alpha: Any = None
    parents: Any = None
    last: "Generation | None" = None

    @property
    def ratio(self) -> Any:
        """-dot(g, d)/norm(g)^2, which is 1 for steepest descent."""
        return -self._dot("g", "d") / self._dot("g", "g")

    @property
    def length_ratio(self) -> Any:
        return self._dot("d", "d") / self._dot("g", "g")

    def _dot(self, a: str, b: str) -> Any:
        return self.scope.arithmetic.dot(self.state[a], self.state[b])

    def ancestry(self, runs: Any) -> list[tuple["Generation", Any]]:
        """From the start on, each generation and the places in it of these runs."""
        return [*(self.last.ancestry(self.parents[runs]) if self.last else []), (self, runs)]

    def proposal(self, run: int, task: Task, with_values: bool) -> Proposal:
        history = self.ancestry(run)
        return Proposal(
            gradients=[[_exact(part[k]) for part in each.state["g"].values()] for each, k in history],
            steps=[_exact(each.alpha[k]) for each, k in history[1:]],
            values=[_exact(each.state["f"][k]) for each, k in history] if with_values else None,
            parameters={name: _exact(self.state[name][run]) for name in task.symbolic},
        )


def _exact(number: float) -> Fraction:
    return Fraction(f"{number:.12g}")


# Each array scores the runs, and the highest of each are followed up.
Scores = Callable[[Generation], list[Any]]


class Sampler:
    def __init__(self, task: Task, scheme: SamplingScheme, *claims: Expression) -> None:
        self._task, self._scheme = task, scheme
        self._random = np.random.default_rng(0)
        self._with_values = task.uses_values(*claims)
        self._with_steps = self._with_values or bool(task.reads(*claims) & {"alpha", "s", EARLIER_STEP})

    def generations(self, scores: Scores) -> Iterator[Generation]:
        """The start, then each step and each of its refinements. Call under np.errstate(all="ignore")."""
        last = self._start()
        yield last
        survivors = np.flatnonzero(last.valid)
        for _ in range(self._scheme.steps):
            if not survivors.size:
                return
            parents = self._random.choice(survivors, self._scheme.runs)
            genes = self._genes()
            generation = self._step(last, parents, genes)
            yield generation
            for refinement in range(self._scheme.refinements):
                best = _highest(scores(generation), generation.valid, 8)
                if not best.size:
                    break
                parents, genes = self._mutate(parents, genes, best, 0.4**refinement)
                generation = self._step(last, parents, genes)
                yield generation
            last = generation
            usable = last.valid & (last.length_ratio < 1e8)
            if self._task.search != "any" or self._scheme.digits == 0:
                usable = usable & (last.ratio > 1e-6)
            random_scores = self._random.random((16 if self._scheme.digits == 0 else 4, self._scheme.runs))
            extremes = [last.ratio, -last.ratio, last.length_ratio, -last.length_ratio, *random_scores]
            survivors = _highest([*scores(last), *extremes], usable, _SURVIVORS)

    def _start(self) -> Generation:
        task, scheme, pick = self._task, self._scheme, self._pick
        if scheme.digits == 0:
            length = pick(1, 2, 3, 4, 5, 10, 10, 20, 50, 100)
        else:
            length = pick(1, 1, 1, 0.001, 0.1, 10, 1000) * pick(1, 1, 2, 5)
        gradient: dict[Any, Any] = {k: length * (k == 0) for k in range(_DIMENSION)}
        value = pick(0, 1, -1, 10, 100) * length**2 * self._with_values
        state = first_state(task, gradient, value, self._parameters())
        scope = task.scope(FloatArithmetic(length**2), state)
        conditions = (*task.ranges, *filter(task.is_about_state, task.assumptions))
        return Generation(state, scope, _all_hold(scope, conditions) & (length > 0))

    def _parameters(self) -> dict[str, Any]:
        """Plain values and ones near the ends of the ranges. Each is drawn again until the ranges hold."""
        task = self._task
        numbers = {float(node.number) for each in task.ranges for node in walk(each) if node.op == "number"}
        marks = sorted({a / b for a in numbers for b in numbers | {1} if b})[:50]
        near = [mark * factor for mark in marks for factor in (0.9, 0.999, 1, 1.001, 1.1, 2)]
        pool = [
            float(f"{value:.4g}") for value in (*_PLAIN_VALUES, *near * (self._scheme.digits != 0), *marks)
        ]
        size = 20 * self._scheme.runs if task.symbolic else 0
        drawn = {
            name: self._random.choice(pool, size) * self._random.choice([1, 1, 1, -1], size)
            for name in task.symbolic
        }
        if not drawn:
            return {}
        allowed = np.flatnonzero(_all_hold(task.scope(FloatArithmetic(), drawn), task.ranges))
        chosen = self._random.choice(allowed if allowed.size else size, self._scheme.runs)
        return {name: values[chosen] for name, values in drawn.items()}

    def _pick(self, *choices: Any) -> Any:
        """For each run, one of these numbers, or its own entry in one of these arrays."""
        runs = self._scheme.runs
        table = np.array([np.broadcast_to(choice, runs) for choice in choices], dtype=float)
        return table[self._random.integers(len(choices), size=runs), np.arange(runs)]

    def _genes(self) -> dict[str, Any]:
        """A step's choices, each relative to the state before it."""
        runs, spread, pick = self._scheme.runs, self._scheme.spread, self._pick

        def scale() -> Any:
            return 10 ** self._random.uniform(-spread, spread, runs) * pick(1, -1)

        plain = self._random.uniform(-1, 1, runs)
        return {
            "slope": pick(0, 1, -1, plain, plain, scale(), scale(), 1 + scale()),
            "along_gradient": pick(0, 0, 1, scale(), 1 + scale()),
            "across_direction": pick(0, 2 * self._random.normal(size=runs), scale(), scale()),
            "out_of_plane": pick(0, 0, scale()),
            "alpha": pick(1, 1, np.abs(scale()), np.abs(scale())) if self._with_steps else pick(1),
            "decrease": pick(0, 0.5, 1, scale(), scale()),
        }

    def _mutate(
        self, parents: Any, genes: dict[str, Any], best: Any, size: float
    ) -> tuple[Any, dict[str, Any]]:
        """Half of the runs give way to variations on the best. The best and the other half stay."""
        runs = self._scheme.runs
        places = np.arange(runs)
        chosen = np.where(places < runs // 2, np.resize(best, runs), places)
        varies = (best.size <= places) & (places < runs // 2)
        strength = size * 10 ** self._random.uniform(-1.5, 0.3, runs) * varies
        varied = {
            name: gene[chosen]
            * np.exp(strength * self._random.normal(size=runs) * (self._random.random(runs) < 0.7))
            for name, gene in genes.items()
        }
        return parents[chosen], varied if self._with_steps else varied | {"alpha": genes["alpha"]}

    def _step(self, last: Generation, parents: Any, genes: dict[str, Any]) -> Generation:
        task = self._task
        before = {name: _select(value, parents) for name, value in last.state.items()}
        g, d = (np.array([before[name][k] for k in range(_DIMENSION)]) for name in ("g", "d"))
        options = task.scope(FloatArithmetic(), before)
        gradient = self._next_gradient(g, d, genes, options)
        digits = self._scheme.digits
        alpha = genes["alpha"] if digits is None else _significant(genes["alpha"], digits or 1)
        value, conditions = before["f"], task.slopes
        if self._with_values:
            rho = options.value(task.option("rho")) if "rho" in dict(task.options) else 0
            decrease = self._pick(rho + np.abs(genes["decrease"]), genes["decrease"])
            value = self._round(np.array([value + decrease * alpha * _dot(g, d)]))[0]
            conditions += task.values

        square = _dot(gradient, gradient)
        scope = step_scope(task, FloatArithmetic(square), before, dict(enumerate(gradient)), alpha, value)
        state = next_state(task, scope)
        is_legal = _all_hold(scope, (*conditions, *task.assumptions))
        has_gradient = square > 1e-14 * _dot(g, g)
        has_direction = np.isfinite(scope.arithmetic.dot(state["d"], state["d"]))
        return Generation(state, scope, is_legal & has_gradient & has_direction, alpha, parents, last)

    def _next_gradient(self, g: Any, d: Any, genes: dict[str, Any], options: Scope) -> Any:
        """Any vector, plus the multiple of d that gives it a slope which the line search allows."""
        length = np.sqrt(_dot(g, g))
        perpendicular = length * np.array([-d[1], d[0], 0 * d[2]]) / np.sqrt(_dot(d, d))
        free = genes["along_gradient"] * g + perpendicular * genes["across_direction"]
        free[2] += length * genes["out_of_plane"]
        slope = self._slope_ratio(options, genes["slope"]) * _dot(g, d)
        gradient = self._round(free + (slope - _dot(free, d)) / _dot(d, d) * d)
        if self._task.search.startswith("exact"):
            # Rounding spoilt the zero slope, so the entry where d is largest is set afresh.
            pivot = np.abs(d).argmax(0) == np.arange(_DIMENSION)[:, None]
            gradient = np.where(pivot, -_dot(gradient, d * ~pivot) / _dot(d, pivot), gradient)
        return gradient

    def _slope_ratio(self, options: Scope, gene: Any) -> Any:
        """Genes of 1 and -1 fall on the ends of the range that the line search allows."""
        rule = RULES[self._task.search]
        least, most = (
            options.value(self._task.option(end)) if end else None for end in (rule.least, rule.most)
        )
        above = gene if most is None else most * np.minimum(gene, 1)
        below = gene if least is None else least * np.minimum(-gene, 1)
        return np.where(gene > 0, above, below)

    def _round(self, vectors: Any) -> Any:
        digits = self._scheme.digits
        size = np.abs(vectors).max(0)
        if digits is None:
            return vectors * (np.abs(vectors) > 1e-13 * size)
        return np.round(vectors) if digits == 0 else _significant(vectors, digits, size)


def _dot(a: Any, b: Any) -> Any:
    """Of arrays with a row for each coordinate and a column for each run."""
    return (a * b).sum(0)


def _select(value: Any, runs: Any) -> Any:
    """A scalar or a vector of a state, for these runs only."""
    return {key: part[runs] for key, part in value.items()} if isinstance(value, dict) else value[runs]


def _significant(values: Any, digits: int, size: Any = None) -> Any:
    unit = 10 ** (np.floor(np.log10(np.abs(values if size is None else size) + 1e-300)) + 1 - digits)
    return np.round(values / unit) * unit


def _all_hold(scope: Scope, conditions: tuple[Expression, ...]) -> Any:
    return scope.arithmetic.every([scope.value(condition) for condition in conditions]).holds


def _highest(scores: list[Any], allowed: Any, count: int) -> Any:
    candidates = np.flatnonzero(allowed)
    ranked = (
        np.argsort(-np.broadcast_to(score, allowed.shape)[candidates], kind="stable") for score in scores
    )
    return np.concatenate([candidates[order[:count]] for order in ranked] or [candidates[:count]])
