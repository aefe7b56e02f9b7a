"""The supervisor that the prover and studies share."""

import pytest

from symcg.child_process import ChildDied, ChildProcess

ECHO = """
import os
print("noise on import", flush=True)

def serve(parent):
    while (message := parent.receive()) != "quit":
        print("noise", flush=True)
        parent.send(message)
    os._exit(7)
"""


@pytest.fixture
def child(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    child = ChildProcess("echo")
    yield child
    child.stop()


def test_messages_larger_than_a_pipe_arrive_whole_and_before_the_death(child):
    messages = [None, bytes(range(256)) * 5000]
    for message in (*messages, "quit"):
        child.send(message)
    assert [child.receive(float("inf")), child.receive(None)] == messages
    for _ in range(2):
        with pytest.raises(ChildDied):
            child.receive(60)
    assert child.stop() == "exited with status 7"


def test_a_silent_child_times_out_and_can_be_stopped(child):
    with pytest.raises(TimeoutError):
        child.receive(-1)
    assert child.is_usable
    assert "signal 9" in child.stop()
    assert not child.is_usable


def test_a_fork_neither_uses_nor_ends_its_parent_s_child(child, monkeypatch):
    with monkeypatch.context() as forked:
        forked.setattr("os.getpid", lambda: -1)
        assert not child.is_usable
        child.stop()
    child.send("still here")
    assert child.receive(60) == "still here"
