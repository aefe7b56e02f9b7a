"""The graph's rules, as docs/graph.md states them."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import symcg
from symcg.cli import main
from symcg.codegen import driver
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.check import OPERATIONS, GraphError, check
from symcg.graph.nodes import Array, make

DOCS = Path(__file__).parents[2] / "docs"
CHAIN = "Sum((x[i+1] - x[i]^2)^2, (i, 0, n-2))"
i, zero = integers.index("i"), integers.whole(0)
x = Array("x", (integers.whole(3),), "variable")
first = arithmetic.load(x, [zero])


@pytest.mark.parametrize(
    ("node", "fault"),
    [
        (make("cube", (first,)), "no operation"),
        (make("add", (first, zero)), "takes"),
        (make("add", (first,)), "takes"),
        (make("select", (first, first, first)), "takes"),
        (make("load", (conditions.TRUE, zero, zero), x), "one index for each axis"),
        (make("sum", (i, zero, i, first)), "bounds do not use"),
        (make("prefix", (first, zero)), "reads no scan"),
        (make("real", (make("imul", (zero, zero), active=True),)), "depends on the unknowns"),
        (arithmetic.load(x, [i]), "no loop binds"),
    ],
)
def test_a_broken_rule_is_found(node, fault):
    with pytest.raises(GraphError, match=fault):
        check([node], "a test")


def test_the_check_runs_between_stages(monkeypatch):
    monkeypatch.setattr(driver, "in_storage_order", lambda root: arithmetic.load(x, [i]))
    with pytest.raises(GraphError, match="After loop interchange"):
        symcg.Problem.parse(CHAIN).compile(n=3)


def test_the_page_lists_every_operation():
    rows = re.findall(r"^\| (`[^|]*) \|", (DOCS / "graph.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == set(OPERATIONS)


def test_the_architecture_page_shows_what_the_commands_print():
    page, runner = (DOCS / "architecture.md").read_text(encoding="utf-8"), CliRunner()
    graph = runner.invoke(main, ["show", CHAIN, "--graph"]).output
    assert graph.count("\n") == 7 and graph in page
    assert (
        json.loads(runner.invoke(main, ["show", CHAIN, "--graph", "--json"]).output)["graph"]
        == graph.splitlines()
    )
    loop = re.search(r"```c\n(.*?)```", page, re.DOTALL)[1]
    assert " ".join(loop.split()) in " ".join(runner.invoke(main, ["show", CHAIN, "--c"]).output.split())
    assert "has no graph" in runner.invoke(main, ["show", "fr", "--graph"]).output
