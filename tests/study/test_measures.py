"""What a run measures, and what the results make of it. All in this process."""

from types import SimpleNamespace

import pytest
from study.rigs import bowl

import symcg
from symcg.study import store
from symcg.study.reports.sections import rival_groups
from symcg.study.results import Results, cautions_of, costs_of
from symcg.study.running import cluster, worker


def measured(**keys):
    study = symcg.Study(bowl("bowl"), "hs", **{"sizes": 3, "line_search": "exact", "timing": 0, **keys})
    ((case, solver),) = study._plan.tasks()
    return worker._RunTimer().run(case, solver, lambda: None)


@pytest.mark.parametrize(("norm", "length"), [(2, 76**0.5), ("inf", 6)])
def test_a_run_has_the_study_s_start_and_norm(norm, length):
    row = measured(start=[0, 2.5], norm=norm, maxiter=0)
    assert row["x"] == [0, 2.5, 0]
    # The gradient there is (-2, 6, -6).
    assert row["gradient_norm"] == pytest.approx(length)


def test_a_run_has_the_study_s_options():
    # One step along -g = (2, 4, 6) from the origin, short enough for Armijo's rule to accept it.
    row = measured(line_search="armijo", first_step=0.125, maxiter=1)
    assert row["x"] == [0.25, 0.5, 0.75]


def test_the_best_time_is_kept_and_repeats_end_when_the_time_is_spent(monkeypatch):
    readings = iter([0, 100, 0, 5, 0, 2, 0, 4])  # the first pair is the warm-up's
    monkeypatch.setattr(worker, "time", SimpleNamespace(perf_counter=lambda: next(readings)))
    row = measured(timing=10)
    assert (row["seconds"], row["repeats"]) == (2, 3)


@pytest.fixture
def unfinished(tmp_path):
    with store.appending(tmp_path / store.FILE_NAME) as file:
        file.add_study(symcg.Study("booth", ["hs", "sd"])._plan.describe())
        counts = {"nit": 1, "nfev": 20, "nhev": 300, "njev": 4, "trials": 5, "seconds": 6.0}
        file.add_run(store.Run("booth", "hs", "booth", "converged", **counts))
    return Results(tmp_path)


def test_each_metric_reads_its_own_counts(unfinished):
    expected = {"iterations": 1, "evaluations": 320, "nfev": 20, "njev": 4, "trials": 5, "time": 6}
    assert {metric: costs_of(unfinished, metric, ["hs"]).values.item() for metric in expected} == expected


def test_an_unfinished_study_says_so_and_compares_only_whole_cases(unfinished):
    assert cautions_of(unfinished) == ["The study is unfinished: 1 of 2 runs are done."]
    assert costs_of(unfinished, "iterations").cases == ()


def test_methods_are_grouped_by_line_search_unless_one_would_stand_alone():
    def groups(*searches):
        return rival_groups({"solvers": {k: {"line_search": search} for k, search in enumerate(searches)}})

    assert groups("exact", "wolfe", "exact", "wolfe") == {"exact": [0, 2], "wolfe": [1, 3]}
    assert groups("exact", "wolfe", "exact") == {"": [0, 1, 2]}


def test_a_dask_worker_with_another_version_is_refused():
    pytest.importorskip("distributed")
    with pytest.raises(symcg.InputError, match="Install 0.0.1 there too"):
        cluster._run(None, None, "0", "batch", version="0.0.1")
