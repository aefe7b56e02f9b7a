"""The manual lists exactly the keys that each command prints."""

import re
from dataclasses import fields
from pathlib import Path

import pytest
from cli.running import document

from symcg.study.reproductions.claims import Finding

DOCS = Path(__file__).parent.parent.parent / "docs"
NOT_OPENED = {"variables", "parameters", "options", "runs", "worst"}  # keyed by the user, or listed elsewhere
RUNS = {
    "solve": ["booth", "booth --method hs --history --classify --audit descent", "booth --bounds x1>=2"],
    "show": ["booth --c --graph", "hs", "lbfgs", "wolfe"],
    "generate": ["booth --out c"],
    "bench": ["study.toml --out out --no-report --jobs 1"],
    "list": ["problems", "methods", "line-searches"],
    "cache": ["show", "clear"],
    "doctor": [""],
}


def documented():
    table = (DOCS / "command-line.md").read_text(encoding="utf-8").partition("### JSON keys")[2]
    keys, command = {}, None
    for named, listed in re.findall(r"^\| (?:`(\w+)` )?\| (`.*?) \|", table, re.MULTILINE):
        command = named or command
        keys.setdefault(command, set()).update(re.findall(r"`([\w.]+)`", listed))
    return keys


def keys_of(value):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    keys = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        inner = set() if key in NOT_OPENED else keys_of(item)
        keys |= {f"{key}.{each}" for each in inner} or {key}
    return keys


@pytest.mark.parametrize("command", RUNS)
def test_a_command_prints_the_keys_in_the_manual(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if command == "cache":
        monkeypatch.setenv("SYMCG_CACHE_DIR", str(tmp_path / "cache"))
    Path("study.toml").write_text('problems = ["booth"]\nmethods = ["hs"]\ntiming = 0')
    printed = [document(command, *arguments.split()) for arguments in RUNS[command]]
    assert keys_of(printed) == documented()[command]
    if command == "bench":
        row = re.search(r"^\| `run` \|(.*)", (DOCS / "studies.md").read_text(encoding="utf-8"), re.MULTILINE)
        assert printed[0]["runs"][0].keys() == set(re.findall(r"`(\w+)`", row[1]))


def test_the_conclusions_of_a_reproduction_have_the_keys_in_the_manual():
    assert documented().keys() == {*RUNS, "reproduce"}
    assert documented()["reproduce"] == {f"conclusions.{each.name}" for each in fields(Finding)}
