"""Imports point one way, and the command line starts without the heavy libraries."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import symcg

ROOT = Path(__file__).parent.parent
# A part may import from itself and from the rows below its own.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"study", "export"},
    {"loading", "export"},
    {"problems", "fitting"},
    {"solve", "prove"},
    {"native"},
    {"codegen"},
    {"loops"},
    {"plan"},
    {"derive", "methods"},
    {"algebra"},
    {"model"},
    {"graph"},
    {"formulas", "tables"},
    {"text", "rendering", "child_process", "csrc"},
    {"cache"},
    {"errors", "former_names", "notices"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
# Problem.compile is the front door, and so names the Evaluator that it returns.
UPWARD = {("symcg.model.problem", "native")}


def sources():
    for folder, package in (("symcg", "symcg"), ("problems", "symcg.problems")):
        for path in sorted((ROOT / folder).rglob("*.py")):
            name = ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
            if name != "symcg.__init__":
                yield name, path


def imported_names(name, path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_parts(name, path):
    for target in imported_names(name, path):
        top, part, *_ = [*target.split("."), None]
        if top == "symcg" and part not in (None, "__version__"):
            yield part if part in DEPTH else getattr(symcg, part).__module__.split(".")[1]


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = {re.match(r"\w+", line)[0] for line in project["dependencies"] + extras["dask"] + extras["cc"]}
    imported = {target.partition(".")[0] for source in sources() for target in imported_names(*source)}
    assert imported - sys.stdlib_module_names - declared == {"symcg"}


def test_imports_point_one_way():
    wrong = {
        (name, part)
        for name, path in sources()
        for part in imported_parts(name, path)
        if part != name.split(".")[1] and DEPTH[part] <= DEPTH[name.split(".")[1]]
    }
    assert wrong - UPWARD == set()


def import_graph():
    """The modules that each one imports: at its top, within functions, or only for annotations."""
    modules = {name.removesuffix(".__init__"): (name, path) for name, path in sources()}

    def home(target):
        package, _, last = target.rpartition(".")
        if package == "symcg" and last in symcg.__all__:
            return getattr(symcg, last).__module__
        return target if target in modules else package

    return {
        module: ({home(target) for target in imported_names(*source)} & modules.keys()) - {module}
        for module, source in modules.items()
    }


def test_no_import_circle_but_that_of_compile():
    graph = import_graph()
    assert "symcg.model.problem" in graph["symcg.native.evaluator"]
    graph["symcg.model.problem"].discard("symcg.native.evaluator")
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "sympy numpy scipy matplotlib z3 rich lark cffi jinja2"),
        (["solve", "--help"], "sympy numpy scipy matplotlib z3"),
        (["solve", "ext-rosenbrock", "--n", "2"], "scipy matplotlib z3 rich"),
    ],
)
def test_commands_import_only_what_they_use(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "symcg", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert imported & set(unwanted.split()) == set()
