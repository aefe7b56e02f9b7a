"""Study files as people write them. Nothing is compiled here."""

import random

import pytest

from symcg.errors import InputError, SymcgError
from symcg.study.study import Study

CLEAN = """title = "Moré's test"
problems = ["ext-rosenbrock", "booth", "minpack2-torsion"]
sizes = [10, 1000, "4x5"]
methods = [
    "3tnrmil", "ttprp", { name = "mine", formula = "beta = t*dot(g, y)/norm(g_prev)^2", set = { t = 2 } },
]
line_search = "strong-wolfe"
maxiter = 500
time_limit = 9
"""
LOOSE = """[Study]
Name = "Moré's test"
Problems = [“Extended Rosenbrock”, “Booth”, "MINPACK2 Torsion"]
Dimensions = [10, 1e3, [4, 5]]
Line-Searches = ["strong-wolfe"]

[[Methods]]
Name = "3TNRMIL"
[[Methods]]
Method = "ZZL-PRP"
[[Methods]]
Name = "mine"
Formula = "t = 2; β = t·dot(g, y)/norm(g_prev)²"

[Limits]
MaxIter = 500
"time limit" = 9
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return Study.read(tmp_path / "study.toml")._plan

    return read


def test_sizes_apply_where_they_fit(read):
    plan = read(CLEAN)
    assert [case.label for case in plan.cases] == [
        "ext-rosenbrock n=10",
        "ext-rosenbrock n=1000",
        "booth",
        "minpack2-torsion nx=4 ny=5",
    ]
    assert [solver.label for solver in plan.solvers] == ["3tnrmil", "ttprp", "mine"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_end(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding).describe() == read(CLEAN).describe()


def test_names_and_keys_as_papers_print_them(read):
    assert read(LOOSE).describe() == read(CLEAN).describe()


def test_files_are_found_beside_the_study_and_their_content_is_part_of_it(read, tmp_path):
    (tmp_path / "fit.txt").write_text("sum((x[i] - b[i])^2, i = 0..n-1)")
    (tmp_path / "b.csv").write_text("1.5\n2.5\n")
    (tmp_path / "starts.csv").write_text("x1;x2\n1,5;2\n-3;4\n")
    text = (
        'methods = "hs"\nsizes = [50]\nstarts = "starts.csv"\n'
        'problems = [{ file = "fit.txt", set = { b = "b.csv" } }]'
    )
    before = read(text)
    assert [case.label for case in before.cases] == ["fit from (1.5, 2)", "fit from (-3, 4)"]
    (tmp_path / "b.csv").write_text("1.5\n2.75\n")
    assert read(text).cases[0].digest != before.cases[0].digest


def test_sizes_are_rounded_only_on_request():
    with pytest.raises(InputError, match="dixmaana: n = 1000 .* round_sizes"):
        Study("dixmaana", "hs", sizes=1000)
    assert Study("dixmaana", "hs", sizes=1000, round_sizes=True)._plan.cases[0].label == "dixmaana n=999"


def test_methods_meet_each_line_search_unless_they_have_their_own():
    methods = {"HS": "hs", "L": {"method": "lbfgs", "line_search": "wolfe"}}
    plan = Study("booth", methods, line_search=["exact", "armijo"])._plan
    assert [solver.label for solver in plan.solvers] == ["HS / exact", "HS / armijo", "L"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("line_search", "line_serch", "Did you mean line_search"),
        ("formula =", "formla =", "Did you mean formula"),
        ("ext-rosenbrock", "ext-rosenbrok", "Did you mean ext-rosenbrock"),
        ("3tnrmil", "3tnrml", "Did you mean 3tnrmil"),
        ("strong-wolfe", "strong-wolf", "Did you mean strong-wolfe"),
        ('"ttprp"', '"3TNRMIL"', "3tnrmil.* is listed twice"),
        ('"booth"', '"booth", "Booth"', "booth is listed twice"),
        ('"booth"', '{ formula = "x^2" }', "no standard start"),
        ('"booth"', '{ name = "booth", start = [1, 2, 3] }', "3 entries, but there are 2"),
        ('"booth"', '{ name = "booth", sizes = [4] }', "2 variables, always"),
        (', "4x5"', "", "needs nx and ny"),
        ("1000", "1,000", "not valid TOML.*sizes = "),
        ("500", "0.5", "maxiter must be a whole number"),
        ("500", "true", "maxiter must be a number"),
        ("= 9", "= -9", "time_limit must be"),
        ("maxiter = 500", "n = 4", "sizes is given twice"),
        ("problems =", "# problems =", "has no problems"),
    ],
)
def test_mistakes_are_named_before_anything_runs(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(CLEAN.replace(old, new))


def test_any_value_under_any_key_gives_a_study_or_a_refusal(read):
    keys = "problems methods sizes starts start line_search restart accelerate first_step gtol norm title"
    inner = "name formula method file collection variables set sizes starts methods line_search maxiter"
    atoms = ['"hs"', '"booth"', '"x^2"', '""', "0", "2", "-1.5", "nan", "true", "[]", "{}", "1979-05-27"]
    generator = random.Random(1)

    def value(depth):
        kind = generator.randrange(3 if depth else 1)
        if kind == 2:
            return (
                "{"
                + ", ".join(f"{key} = {value(depth - 1)}" for key in generator.sample(inner.split(), 2))
                + "}"
            )
        return f"[{value(depth - 1)}]" if kind else generator.choice(atoms)

    outcomes = set()
    for key in keys.split() * 40:
        lines = {"problems": '"booth"', "methods": '"hs"', key: value(2)}
        try:
            outcomes.add(type(read("\n".join(f"{name} = {text}" for name, text in lines.items()))).__name__)
        except SymcgError:
            outcomes.add("refused")
    assert outcomes == {"StudyPlan", "refused"}
