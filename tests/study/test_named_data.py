"""Studies of problems with several unknowns, and data from tables and sparse files."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

from symcg.errors import InputError
from symcg.study.results import Results
from symcg.study.study import Study

A = np.array([[1.0, 0], [0, 3], [4, 0], [1, 5]])
Y = [1, 3, 5, 7.5]
STUDY = """version = 1
methods = ["hs"]
precondition = "diagonal"
timing = 0

[[problems]]
name = "plane"
formula = "norm(A*w + c - y)^2"
data = "table.csv"
drop_missing = true
set = { A = "A.mtx" }
starts = [{ w = 0, c = 1 }, { c = 0, w = [1, 2] }]
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "table.csv").write_text("id,y\n" + "".join(f"word,{y}\n" for y in Y))
    scipy.io.mmwrite(tmp_path / "A.mtx", scipy.sparse.coo_array(A))

    def read(text=STUDY):
        (tmp_path / "study.toml").write_text(text)
        return Study.read(tmp_path / "study.toml")

    return read


def test_results_go_by_name(read, tmp_path):
    read().run(tmp_path / "out", jobs=1, report=False, progress=False)
    runs = Results(tmp_path / "out").runs
    assert [run.case for run in runs] == ["plane from w=0, c=1", "plane from c=0, w=(1, 2)"]
    for run in runs:
        expected = np.linalg.lstsq(np.c_[A, np.ones(4)], Y, rcond=None)[0]
        assert_allclose([*run.variables["w"], run.variables["c"]], expected, atol=1e-6)


def test_a_study_changes_with_the_data_that_it_uses_and_not_with_its_layout(read, tmp_path):
    before = read()._plan.describe()
    assert before["solvers"]["hs"]["options"] == {"precondition": "diagonal"}
    (tmp_path / "table.csv").write_text("y;note\n" + "".join(f"{y};other\n" for y in Y))
    assert read()._plan.describe() == before
    scipy.io.mmwrite(tmp_path / "A.mtx", scipy.sparse.coo_array(A[::-1]))
    assert read()._plan.describe()["cases"] != before["cases"]


@pytest.mark.parametrize(("header", "first"), [("y,x", (2, 1)), ("x,y", (1, 2)), ("first,second", (1, 2))])
def test_a_header_that_names_the_unknowns_orders_the_starts(read, tmp_path, header, first):
    (tmp_path / "starts.csv").write_text(f"{header}\n1,2\n3,4\n")
    study = read('problems = ["(x - 1)^2 + y^4"]\nmethods = ["hs"]\nstarts = "starts.csv"')
    assert study._plan.cases[0].start == first


def test_a_boundary(read):
    entry = '{ formula = "Sum((u[i+1] - u[i])^2, (i, -1, n-1))", boundary = "i/n", sizes = [3], start = 0 }'
    plans = [
        read(f'methods = ["hs"]\nproblems = [{each}]')._plan for each in (entry, entry.replace("i/n", "i"))
    ]
    assert plans[0].cases[0].digest != plans[1].cases[0].digest


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "Upgrade symcg"),
        ("w = 0, c = 1", "w = 0", "no value for c"),
        ("w = [1, 2]", "w = [1, 2, 3]", r"w has shape \(2,\)"),
        ("w = [1, 2]", "w = [1, nan]", "finite"),
        ("A.mtx", "B.mtx", "B.mtx"),
        ('"diagonal"', '"diagnal"', "Did you mean diagonal"),
    ],
)
def test_bad_input_is_named(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(STUDY.replace(old, new))
