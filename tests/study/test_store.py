"""The results file keeps every finished run, wherever a kill falls."""

import json
from pathlib import Path

import pytest

from symcg.errors import InputError
from symcg.study import store
from symcg.study.results import Results

SAMPLE = Path(__file__).parent.parent / "data" / "results_version_1.jsonl"


def run(case):
    return store.Run(case, "héstenes", "p", "converged", nit=3)


def filled(path, cases="ab"):
    with store.appending(path) as file:
        file.add_study({"title": "t"})
        for case in cases:
            file.add_run(run(case))
    return path.read_bytes()


def test_a_cut_at_any_byte_loses_only_the_unfinished_line(tmp_path, monkeypatch):
    monkeypatch.setattr(store.os, "fsync", lambda file: None)
    path = tmp_path / "results.jsonl"
    content = filled(path)
    ends = [place for place, byte in enumerate(content) if byte == ord("\n")]
    for cut in range(len(content) + 1):
        path.write_bytes(content[:cut])
        whole = [run(case) for case, end in zip("ab", ends[1:], strict=True) if cut >= end]
        assert list(store.read(path).runs.values()) == whole
        filled(path, "c")
        assert list(store.read(path).runs.values()) == [*whole, run("c")]
        assert all(json.loads(line)["record"] for line in path.read_text().splitlines())


def test_a_damaged_line_costs_one_run_and_is_named(tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_bytes(filled(path).replace(b'"case": "a"', b"\0\0\xff"))
    stored = store.read(path)
    assert (list(stored.runs.values()), stored.damaged_lines) == ([run("b")], [2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"my own notes", "not a symcg results file"),
        (b'{"format": "symcg-results", "version": 2, "record": "other"}\n{"tor', "format version 2"),
    ],
)
def test_a_foreign_or_newer_file_is_left_as_it_is(tmp_path, content, cause):
    path = tmp_path / "results.jsonl"
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        filled(path)
    assert path.read_bytes() == content


def test_fields_and_records_of_a_later_symcg_are_skipped(tmp_path):
    path = tmp_path / "results.jsonl"
    later = filled(path).replace(b'"case": "a"', b'"case": "a", "version": 7, "memory": 1')
    path.write_bytes(later + b'{"record": "remark"}\n')
    stored = store.read(path)
    assert (list(stored.runs.values()), stored.damaged_lines) == ([run("a"), run("b")], [])


def test_two_studies_cannot_write_to_one_file(tmp_path):
    with store.appending(tmp_path / "results.jsonl"), pytest.raises(InputError, match="Another study"):
        filled(tmp_path / "results.jsonl")


def test_version_1_always_opens():
    """Never regenerate the sample: it stands for the files that users have."""
    results = Results(SAMPLE)
    written = [json.loads(line) for line in SAMPLE.read_text().splitlines()]
    assert written[0]["version"] == 1
    runs = {(r["case"], r["solver"]): (r["reason"], r["nit"]) for r in written if r["record"] == "run"}
    assert {(r.case, r.solver): (r.reason, r.nit) for r in results.runs} == runs
    assert len(runs) == 6
    assert results.profile().share("hs", 1) == 2 / 3


@pytest.mark.parametrize(("mark", "ending"), [("", "\r"), ("\ufeff", "\r\n"), ("", "\n")])
def test_a_file_that_other_tools_rewrote_is_read_and_carried_on(tmp_path, mark, ending):
    path = tmp_path / "copy.txt"
    with store.appending(path) as file:
        file.add_study({"title": "mine"})
        file.add_run(store.Run("first", "hs", "booth", "converged"))
    records = [dict(reversed(json.loads(line).items())) for line in path.read_text().splitlines()]
    lines = [json.dumps(record, separators=(",", ":")) + ending for record in records]
    path.write_bytes((mark + "".join(lines)).encode())
    assert store.is_results_file(path)
    with store.appending(path) as file:
        file.add_run(store.Run("second", "hs", "booth", "converged"))
    assert list(store.read(path).runs) == [("first", "hs"), ("second", "hs")]
