"""A study on a real Dask cluster, on the loopback interface."""

import os
import signal
import socket

import pytest
from study.rigs import bowl

from symcg.errors import InputError, SymcgError
from symcg.study.running import cluster
from symcg.study.study import Study

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


def loopback_cluster(folder, workers, **scheduler_options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", **scheduler_options},
        local_directory=str(folder),
    )


def test_runs_that_only_waited_on_a_lost_worker_are_not_blamed(tmp_path):
    def kill_the_dask_worker():
        os.kill(os.getppid(), signal.SIGKILL)
        signal.pause()

    problems = [bowl("before"), {"problem": bowl("fatal", kill_the_dask_worker), "sizes": 3}, bowl("after")]
    study = Study(problems, ["hs"], sizes=[3, 4, 5], line_search="exact")
    # Dask then sends all the runs to the one worker at once, and gives up on them when it first dies.
    with (
        dask.config.set({"distributed.scheduler.worker-saturation": "inf"}),
        loopback_cluster(tmp_path, 1, allowed_failures=0) as local,
    ):
        runs = study.run(tmp_path / "out", scheduler=local.scheduler_address, report=False).runs
    assert [run.nit for run in runs] == [3, 4, 5, None, 3, 4, 5]
    assert runs[3].reason == "crashed" and "Dask workers" in runs[3].message


def test_workers_that_die_before_any_run_starts_end_the_study_and_blame_none(monkeypatch):
    def lose_all(client, tasks):
        yield from ()
        return [], tasks

    monkeypatch.setattr(cluster, "_run_batch", lose_all)
    with pytest.raises(SymcgError, match="before they start a run"):
        next(cluster._run_all(None, Study("booth", "hs")._plan.tasks()))


def test_a_lost_worker_loses_no_run_and_a_crash_is_a_row(tmp_path):
    with loopback_cluster(tmp_path, 2) as local:
        workers = {nanny.pid for nanny in local.workers.values()}
        lost = tmp_path / "lost"

        def lose_the_dask_worker_once():
            if not lost.exists() and os.getppid() in workers:
                lost.touch()
                os.kill(os.getppid(), signal.SIGKILL)
                signal.pause()

        problems = [
            bowl("plain"),
            bowl("fatal", lose_the_dask_worker_once),
            {"problem": bowl("crash", lambda: os._exit(3)), "sizes": 3},
        ]
        study = Study(problems, "hs", sizes=[3, 4, 5], line_search="exact")
        results = study.run(tmp_path / "out", scheduler=local.scheduler_address, report=False)
    assert lost.exists()
    assert [run.nit for run in results.runs] == [3, 4, 5, 3, 4, 5, None]
    assert results.runs[-1].message == "The worker exited with status 3."
    assert results.path.read_text().count('"record": "run"') == 7


def test_an_absent_scheduler_is_a_clear_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered, pytest.raises(InputError, match="No Dask scheduler answers"):
        unanswered.bind(("127.0.0.1", 0))
        Study("booth", "hs").run(tmp_path, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
