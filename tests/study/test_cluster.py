"""A study on a real Dask cluster, on the loopback interface."""

import os
import signal
import socket

import pytest
from study.rigs import bowl

from symcg.errors import InputError
from symcg.study.running import cluster
from symcg.study.study import Study

distributed = pytest.importorskip("distributed")


def test_a_lost_worker_loses_no_run_and_a_crash_is_a_row(tmp_path):
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    ) as local:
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
