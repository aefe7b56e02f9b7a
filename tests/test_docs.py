"""Every Python example runs: those in the manual, top to bottom on their page, and those in docstrings."""

import doctest
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import symcg

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script_of(page):
    """The page's examples, each on the lines that it has in the page."""
    text, script = page.read_text(encoding="utf-8"), ""
    for example in EXAMPLE.finditer(text):
        script += "\n" * (text.count("\n", 0, example.start(1)) - script.count("\n")) + example[1]
    return script


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    script = tmp_path / f"page_{page.stem}.py"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script.write_text(script_of(page), encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"Line numbers are those of {page.name}.\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def modules_with_examples():
    for folder, package in (("symcg", "symcg"), ("problems", "symcg.problems")):
        for path in sorted((ROOT / folder).rglob("*.py")):
            if ">>> " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(ROOT / folder).with_suffix("").parts
                yield ".".join([package, *parts]).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    docstrings = [each for each in doctest.DocTestFinder().find(import_module(name)) if each.examples]
    assert docstrings
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for docstring in docstrings:
        # Each has an empty folder for the files that it writes.
        (tmp_path / docstring.name).mkdir()
        monkeypatch.chdir(tmp_path / docstring.name)
        report = []
        assert runner.run(docstring, out=report.append).failed == 0, "".join(report)


def public_callables():
    """By name: what symcg exports, the classes that those return, and the public methods of both."""
    exported = [
        getattr(module, name)
        for module in (symcg, symcg.problems, import_module("symcg.algebra.vectors"))
        for name in module.__all__
    ]
    returned = [
        "symcg.fitting.result:FitResult",
        "symcg.prove.verdict:Verdict",
        "symcg.prove.method_profile:MethodProfile",
        "symcg.prove.counterexamples.witness:Witness",
        "symcg.study.results:Results",
        "symcg.study.comparison.profiles:Profile.share",
    ]
    found = {}
    for thing in [*exported, *map(pkgutil.resolve_name, returned)]:
        if inspect.isfunction(thing):
            found[thing.__qualname__] = thing
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            found[thing.__name__] = thing
            for name, method in inspect.getmembers(thing, inspect.isroutine):
                if not name.startswith("_") and inspect.isfunction(getattr(method, "__func__", method)):
                    found[f"{thing.__name__}.{name}"] = method
    return found


def test_every_call_in_the_reference_is_among_those():
    calls = re.findall(r"`(?:\w+\.)*(\w+)\(", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    assert {"minimize", "compile", "compare"} <= set(calls)
    assert set(calls) <= {name.rpartition(".")[2] for name in public_callables()}


def test_every_public_function_and_method_has_an_example():
    found = public_callables()
    assert [name for name, thing in found.items() if ">>> " not in (thing.__doc__ or "")] == []
