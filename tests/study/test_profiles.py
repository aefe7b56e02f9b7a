"""Profiles and pairwise counts, against worked examples and against their definitions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from symcg.errors import InputError
from symcg.study.comparison.profiles import Costs, compare, data_profile, performance_profile
from symcg.study.reports.figures import draw_profile

F = math.inf


def costs(rows, minima=None):
    values = np.array(rows, float)
    cases = tuple(f"p{k}" for k in range(len(values)))
    minima = None if minima is None else np.array(minima, float)
    return Costs("iterations", cases, tuple("ABCDE"[: values.shape[1]]), values, minima)


def heights(profile, at):
    return [profile.share(solver, at) for solver in profile.measures]


TIES_AND_FAILURES = [[10, 10, 20], [30, 15, F], [F, F, F], [8, 40, F]]


def test_ties_count_for_all_and_unsolved_cases_stay_in_the_count():
    profile = performance_profile(costs(TIES_AND_FAILURES))
    assert heights(profile, 1) == [2 / 4, 2 / 4, 0]
    assert heights(profile, 2) == heights(profile, 4.99) == [3 / 4, 2 / 4, 1 / 4]
    assert heights(profile, 5) == heights(profile, math.inf) == [3 / 4, 3 / 4, 1 / 4]
    assert profile.steps("C") == [(1, 0), (2, 1 / 4), (5, 1 / 4)]


@pytest.mark.parametrize("log2", [True, False])
@pytest.mark.parametrize(("limit", "ends"), [(None, [3 / 4, 3 / 4, 1 / 4]), (3, [3 / 4, 2 / 4, 1 / 4])])
def test_every_drawn_curve_spans_the_axis(log2, limit, ends):
    (axes,) = draw_profile(performance_profile(costs(TIES_AND_FAILURES)), log2=log2, limit=limit).axes
    assert [tuple(line.get_xdata()[[0, -1]]) for line in axes.lines] == [axes.get_xlim()] * 3
    assert [line.get_ydata()[-1] for line in axes.lines] == ends
    assert {line.get_drawstyle() for line in axes.lines} == {"steps-post"}


def test_zero_costs_are_floored_at_one_and_the_rule_is_stated():
    profile = performance_profile(costs([[0, 0], [0, 3], [4, 2]]))
    assert heights(profile, 1) == heights(profile, 1.99) == [2 / 3, 2 / 3]
    assert heights(profile, 2) == [1, 2 / 3]
    assert heights(profile, 3) == [1, 1]
    assert profile.span == (1, 3)
    assert profile.notes == ("A cost of 0 counts as 1.",)


def test_zero_times_are_floored_at_the_resolution_of_the_table():
    profile = performance_profile(costs([[0, 0.07], [0.02, 0.01]]))
    assert profile.measures["A"].tolist() == [1, 2]
    assert profile.measures["B"].tolist() == [1, 7]


@pytest.mark.parametrize("make", [performance_profile, data_profile])
def test_a_table_of_failures_draws_flat_curves(make):
    (axes,) = draw_profile(make(costs([[F, F]]))).axes
    assert [set(line.get_ydata()) for line in axes.lines] == [{0}, {0}]


def test_an_axis_cannot_end_before_it_starts():
    with pytest.raises(InputError, match="larger limit"):
        draw_profile(performance_profile(costs([[1, 2]])), limit=1)


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_agree_with_the_definitions_in_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    rows = np.where(random.random((15, 4)) < 0.3, F, random.integers(1, 12, (15, 4))).tolist()
    ratios, budgets = performance_profile(costs(rows)), data_profile(costs(rows))
    for column, solver in enumerate("ABCD"):
        solved = [(int(row[column]), int(min(row))) for row in rows if row[column] < F]
        for tau in (Fraction(k, 4) for k in range(4, 48)):
            assert ratios.share(solver, float(tau)) == sum(cost <= tau * best for cost, best in solved) / 15
            assert budgets.share(solver, float(tau)) == sum(cost <= tau for cost, _ in solved) / 15


def test_pairs_are_compared_only_at_the_same_minimum():
    table = costs(
        [[5, 9], [9, 5], [7, 7], [1, 9], [F, 9], [F, F], [3, F]],
        minima=[[0, 0.0009], [1, 1], [2, 2], [0, 0.001], [0, 0], [0, 0], [0, math.nan]],
    )
    count = compare(table, "A", "B")
    assert (count.wins, count.losses, count.ties, count.left_out) == (1, 2, 1, 3)
    count = compare(table, "a", "b", tolerance=None)
    assert (count.wins, count.losses, count.ties, count.left_out) == (3, 2, 1, 1)
