"""Data, starts and results by name. The answers are checked against NumPy's least squares."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from cli.running import document, symcg
from numpy.testing import assert_allclose

LINE = "sum((y - a*t - b)^2)"
RESIDUAL = "norm(A*x - b)^2"
T, Y = [0, 1, 2, 3], [1, 3, 5, 7.5]
SLOPE, INTERCEPT = np.polyfit(T, Y, 1)
A = np.array([[1.0, 0, 2], [0, 3, 0], [4, 0, 0], [0, 5, 6], [7, 1, 0]])
B = np.array([[1.0, 2], [3, -1], [0, 2], [5, 1], [2, 2]])
X = np.linalg.lstsq(A, B, rcond=None)[0]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("line.csv", "id,t,y", "{id},{t},{y}")
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("b.csv", B[:, 0])
    np.save("B.npy", B)


def table(name, header, row, encoding="utf-8"):
    rows = [row.format(id=id, t=t, y=y) for id, t, y in zip(["ann", "bob", "", "n/a"], T, Y, strict=True)]
    Path(name).write_text("\n".join([header, *rows, ""]), encoding=encoding)


def assert_is_the_line(*arguments):
    assert document("solve", *arguments)["variables"] == pytest.approx({"a": SLOPE, "b": INTERCEPT})


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("id,t,y", "{id},{t},{y}", "utf-8"),
        ("y;note;t", "{y};{id} too;{t}", "utf-16"),
        ("t (s)\ty [m]\tdate", "{t}\t{y}\t2024-01-02", "cp1252"),
        ("id,t,y", "a name that a fixed-width export padded\0,{t},{y}", "utf-8"),
    ],
)
def test_columns_go_by_name_and_the_others_may_hold_anything(header, row, encoding):
    table("other.csv", header, row, encoding)
    assert_is_the_line(LINE, "--data", "other.csv")
    assert_is_the_line(LINE, "--set", "t=other.csv:t", "--set", "y=other.csv:y")
    assert_is_the_line(LINE, "--set", "t=other.csv", "--set", "y=other.csv")


@pytest.mark.parametrize(
    ("encoding", "t", "y"),
    [("gbk", "时间", "温度"), ("shift_jis", "時間", "温度"), ("cp1251", "время", "путь")],
)
def test_the_formula_tells_the_code_page_of_a_table(encoding, t, y):
    table("local.csv", f"id,{t},{y}", "{id},{t},{y}", encoding)
    assert_is_the_line(f"sum(({y} - a*{t} - b)^2)", "--data", "local.csv")
    assert "UTF-8" in symcg("solve", RESIDUAL, "--set", "A=local.csv", "--set", "b=b.csv", status=2).stderr


def test_a_workbook_and_its_sheets():
    book = openpyxl.Workbook()
    for row in [("t", "y"), (0, 0), (1, 1)]:
        book.active.append(row)
    second = book.create_sheet("Run 2")
    for row in [("y", "id", "t"), *zip(Y, "abcd", T, strict=True)]:
        second.append(row)
    book.save("book.xlsx")
    assert_is_the_line(LINE, "--data", "book.xlsx:Run 2")
    assert "several sheets" in symcg("solve", LINE, "--data", "book.xlsx").stderr


def test_a_sheet_of_notes_and_a_code_fence_are_passed_over():
    book = openpyxl.Workbook()
    book.active.append(["Measured in May"])
    second = book.create_sheet()
    for row in [("t", "y"), *zip(T, Y, strict=True)]:
        second.append(row)
    book.save("book.xlsx")
    assert_is_the_line(LINE, "--data", "book.xlsx")
    Path("fenced.csv").write_text(f"```csv\n{Path('b.csv').read_text()}```\n")
    assert_allclose(document("solve", RESIDUAL, "--set", "A=A.csv", "--set", "b=fenced.csv")["x"], X[:, 0])


def test_a_missing_value_is_refused_with_its_line_or_dropped_and_counted():
    Path("line.csv").write_text(Path("line.csv").read_text() + "eve,4,\nfay,NA,1\n")
    assert "line 6: the value of y is missing" in symcg("solve", LINE, "--data", "line.csv", status=2).stderr
    assert_is_the_line(LINE, "--data", "line.csv", "--drop-missing")
    assert "missing value: 2" in symcg("solve", LINE, "--data", "line.csv", "--drop-missing").stderr


@pytest.mark.parametrize(
    ("formula", "warning"),
    [
        ("sum((y - a*T - b)^2)", "If the column t was meant"),
        ("sum((y - a*x - b)^2)", "x is an unknown with an entry for each row"),
        (LINE, None),
        ("sum((y - x(1)*t - x(2)).^2)", None),
    ],
)
def test_a_name_that_may_be_meant_as_a_column_is_warned_of(formula, warning):
    stderr = symcg("show", formula, "--data", "line.csv").stderr
    assert warning in stderr if warning else not stderr


@pytest.mark.parametrize(("column", "number"), [("x", "tau"), ("t", "T"), ("Time", "k"), ("X", "c")])
def test_the_value_of_a_name_tells_its_kind_and_its_letters_do_not(column, number):
    settings = ["--set", f"{column}=0,1,2,3", "--set", "y=line.csv:y", "--set", f"{number}=2"]
    decay = np.exp(-np.array(T) / 2)
    result = document("solve", f"sum((y - a*exp(-{column}/{number}))^2)", *settings)
    assert result["variables"] == pytest.approx({"a": decay @ Y / (decay @ decay)})


def test_dense_and_sparse_files_give_the_same_answer():
    sparse = scipy.sparse.coo_array(A)
    scipy.io.mmwrite("A.mtx", sparse)
    scipy.sparse.save_npz("A.npz", sparse.tocsc())
    scipy.io.savemat("all.mat", {"A": sparse.tocsc(), "b": B[:, :1], "note": "unused"})
    np.savez("all.npz", A=A, b=B[:, 0], note="unused")
    by_name = [
        ["--set", f"A={file}", "--set", "b=b.csv"] for file in ("A.csv", "A.mtx", "A.npz", "all.npz:A")
    ]
    for arguments in [*by_name, ["--data", "all.npz"], ["--data", "all.mat"]]:
        assert_allclose(document("solve", RESIDUAL, *arguments)["variables"]["x"], X[:, 0], atol=1e-7)


@pytest.mark.parametrize("suffix", [".npy", ".csv", ".npz"])
def test_a_matrix_keeps_its_shape_in_and_out(suffix):
    problem = ["norm(A*W - B, 'fro')^2", "--set", "A=A.csv", "--set", "B=B.npy"]
    assert_allclose(document("solve", *problem, "--out", f"W{suffix}")["variables"]["W"], X, atol=1e-7)
    saved = np.loadtxt("W.csv", delimiter=",") if suffix == ".csv" else np.load(f"W{suffix}")
    assert_allclose(saved["W"] if suffix == ".npz" else saved, X, atol=1e-7)
    assert document("solve", *problem, "--start", f"W=W{suffix}", "--maxiter", 0, "--gtol", 1e-5)["nit"] == 0
    np.save("transposed.npy", X.T)
    assert "(2, 3)" in symcg("solve", *problem, "--x0", "transposed.npy", status=2).stderr


@pytest.mark.parametrize("file", ["point.csv", "point.npz", "point.npy", "point.json"])
def test_several_unknowns_carry_on_from_what_was_saved(file):
    problem = ["norm(A*w + c - b)^2", "--set", "A=A.csv", "--set", "b=b.csv"]
    saving = ["--json"] if file.endswith("json") else ["--out", file]
    printed = symcg("solve", *problem, "--start", "w=1", "--start", "c=2", *saving).stdout
    Path("point.json").write_text(printed)
    *w, c = np.linalg.lstsq(np.c_[A, np.ones(5)], B[:, 0], rcond=None)[0]
    again = document("solve", *problem, "--x0", file, "--maxiter", 0, "--gtol", 1e-5)["variables"]
    assert_allclose([*again["w"], again["c"]], [*w, c], atol=1e-7)


@pytest.mark.parametrize(
    "start",
    [
        ["--start", "b=2", "--start", "a=1"],
        ["--start", "b=2,a=1"],
        ["--x0", "headed.csv"],
        ["--x0", "rows.csv"],
    ],
)
def test_a_start_goes_by_name_in_any_order(start):
    Path("headed.csv").write_text("B,A\n2.0,1.0\n")
    Path("rows.csv").write_text("value,name,note\n2,b,first\n1,a,second\n")
    assert document("solve", LINE, "--data", "line.csv", *start, "--maxiter", 0, status=1)["x"] == [1, 2]


def test_a_boundary_may_be_a_formula_and_a_grid_in_index_form_is_saved_flat():
    membrane = "Sum((u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2, (i, -1, nx-1), (j, -1, ny-1))"
    symcg("solve", membrane, "--set", "nx=3,ny=2,c=2", "--boundary", "c*i - j", "--out", "u.npy")
    assert_allclose(np.load("u.npy"), [0, -1, 2, 1, 4, 3], atol=1e-7)  # a plane is harmonic


PAPER = r"""\documentclass{article}
\begin{document}
The residual $r$ is small. % \[ not this \]
\begin{equation}\label{eq:loss}
  \min_x \|Ax - b\|_2^2.
\end{equation}
MORE
\end{document}
"""


def test_a_tex_file_gives_its_only_equation_or_the_one_with_a_label():
    data = ["--set", "A=A.csv", "--set", "b=b.csv"]
    Path("one.tex").write_text(PAPER)
    Path("two.tex").write_text(PAPER.replace("MORE", r"\[ y = 1 \]"))
    for name in ("one.tex", "two.tex:eq:loss"):
        assert_allclose(document("solve", name, *data)["x"], X[:, 0], atol=1e-7)
    assert "two.tex:eq:loss" in symcg("solve", "two.tex", *data, status=2).stderr
    assert "Did you mean eq:loss" in symcg("solve", "two.tex:eq:los", *data, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--precondition", "booth"], True),
        (["booth", "--precondition"], True),
        (["--precondition", "--n", "2", "booth"], True),
        (["booth", "--no-precondition"], False),
        (["booth", "--precondition", "direct"], "direct"),
        (["--precondition", "multigrid", "booth"], "multigrid"),
        (["booth", "--precondition=diagonal"], "diagonal"),
    ],
)
def test_precondition_is_a_flag_or_names_a_kind(arguments, expected):
    from symcg.cli.solve import command

    given = command.make_context("solve", arguments).params
    assert (given["text"], given["preconditioner"] or given["precondition"]) == ("booth", expected)


def test_the_kind_of_preconditioner_reaches_the_solver():
    assert "Did you mean multigrid" in symcg("solve", "booth", "--precondition", "multigird", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([LINE, "--data", "A.csv"], "uses none of the names"),
        ([LINE, "--data", "B.npy"], "--set A=B.npy"),
        ([LINE, "--data", "line.csv", "--start", "a=1"], "no value for b"),
        ([LINE, "--data", "line.csv", "--start", "a=1,b=1,t=1"], "t, which is not an unknown"),
        ([LINE, "--data", "line.csv", "--start", "a=1", "--x0", "1"], "Keep one"),
        (["sum((y - a*id)^2)", "--data", "line.csv"], "line 2: id is 'ann'"),
        (["(y - a*t)^2", "--data", "line.csv"], "taken from line.csv: t, y"),
        ([LINE, "--set", "y=line.csv:z"], "no column z"),
        ([LINE, "--drop-missing"], "--data"),
        ([RESIDUAL, "--set", "A=A.csv", "--set", "b=1,2,3"], "(5,) and b has shape (3,)"),
        ([RESIDUAL, "--set", "A=cut.npz", "--set", "b=b.csv"], "Cannot read cut.npz"),
        ([RESIDUAL, "--set", "A=comma.mtx", "--set", "b=b.csv"], "decimal points"),
        (["booth", "--boundary", "0"], "Only a formula"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    Path("cut.npz").write_bytes(b"PK\x03\x04")
    Path("comma.mtx").write_text("%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1,5\n")
    assert cause in symcg("solve", *arguments, status=2).stderr
