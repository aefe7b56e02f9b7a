import pytest
from cli.running import document, symcg
from native.machine import Compiler

from symcg import Problem, problems
from symcg.native.library import load


def test_every_command_in_the_help_has_help_of_its_own():
    names = [
        line.split()[0]
        for line in symcg("--help").stdout.split("Commands:\n")[1].split("\n\n")[0].splitlines()
    ]
    assert len(names) == 11
    for name in names:
        assert name in symcg(name, "--help").stdout.splitlines()[0]
    assert "Did you mean solve?" in symcg("slove", status=2).stderr


@pytest.mark.parametrize(
    ("kind", "member"),
    [("problems", "ext-rosenbrock"), ("Methods", "3tnrmil"), ("line_searches", "exact-first")],
)
def test_list(kind, member):
    names = [entry["name"] for entry in document("list", kind)]
    assert member in names
    assert [line.split()[0] for line in symcg("list", kind).stdout.splitlines()[1:]] == names


def test_every_listed_name_can_be_shown():
    for kind, listed in (("method", "methods"), ("line search", "line-searches")):
        for name in {entry["name"] for entry in document("list", listed)} - {"auto"}:
            assert document("show", name)["kind"] == kind
    for name in problems.names()[::10]:
        assert document("show", name)["name"] == name


def test_show_a_method():
    shown = document("show", "Fletcher Reeves")
    assert shown["formula"] == "beta = norm(g)^2/norm(g_prev)^2\nd = -g + beta*d_prev"
    assert "Fletcher" in shown["source"]
    assert document("show", "beta = norm(g)^2/norm(g_prev)^2")["formula"] == shown["formula"]
    assert document("show", "BZA(mu=3)")["parameters"] == {"mu": 3}
    assert "powell" in symcg("show", "threecg").stdout


def test_show_a_line_search():
    assert document("show", "Strong Wolfe(c2=0.3)")["options"] == {"rho": 1e-4, "sigma": 0.3}


def test_show_how_a_formula_is_read():
    shown = document("show", "f := (b, a) -> 100(a − b²)² + c*b;", "--parameters", "c")
    assert (shown["variables"], shown["parameters"]) == (["b", "a"], ["c"])
    assert Problem.parse(shown["objective"]).objective.equals(
        Problem.parse("100*(a - b^2)^2 + c*b").objective
    )


@pytest.mark.parametrize("name", ["ext-rosenbrock", "fr"])
def test_the_c_that_is_shown_compiles(name):
    source = symcg("show", name, "--c").stdout
    assert "double" in source
    load(source)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3tnrml", "3tnrmil"),
        ("wolf(sigma=0.1)", "wolfe"),
        ("ext-rosenbrok", "ext-rosenbrock"),
        ("x +* y", "Column 4"),
    ],
)
def test_show_names_the_slip(text, cause):
    assert cause in symcg("show", text, status=2).stderr


def test_cache_clear_removes_only_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMCG_CACHE_DIR", str(tmp_path))
    (tmp_path / "thesis.tex").write_text("years of work")
    load("int only_for_the_cache_command;")
    assert document("cache")["libraries"] == 1
    assert str(tmp_path) in symcg("cache").stdout
    assert document("cache", "clear")["removed"]["libraries"] == 1
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_doctor_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(Compiler(tmp_path, 'case "$*" in *-fopenmp*) exit 1;; esac')))
    assert document("doctor")["vector_functions"] == []
    assert "the compiler lacks OpenMP" in symcg("doctor").stdout
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "no-such-compiler" in document("doctor", status=2)["error"]
