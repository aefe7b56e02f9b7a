import datetime
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from symcg import InputError
from symcg.tables.columns import Columns
from symcg.tables.reader import read_array

T, Y = [0.5, 1, 2], [1000.25, -2, 0.004]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def assert_holds_t_and_y(data, names=("t", "y"), formula=""):
    values = Columns(data, formula).select(names).values
    assert_array_equal([values[name] for name in names], [T, Y])


@pytest.mark.parametrize(
    "text",
    [
        "id,t,y\na,0.5,1000.25\nb,1,-2\nc,2,0.004\n",
        "y,t\r\n1000.25,.5\r\n\r\n-2,1\r\n4e-3,2\r\n,\r\n",
        "t;y;day\n0,5;1000,25;01.02.2024\n1;-2;1.5\n2;0,004;\n",
        "sep=;\nt;y;\n0,5;1.000,25;\n;;\n1;−2;\n2;4,0E-03;\n",
        'note,t,y\n"a, b\nand c",0.5,"1,000.25"\n5" pipe,1,-2\n#N/A,2,0.004\n',
        "id,t,y\n#1,0.5,1000.25\n#2,1,-2\n#3,2,0.004\n",
        "n,t,y\n1,0.5,1000.25\n#2,7,7\n3,1,-2\n4,2,0.004\n",
        "t,y,note\n0.5,1000.25\n1,-2,odd\n2,0.004\n",
        "Operator,Ann\nRate,1000\n\nt,y\n0.5,1000.25\n1,-2\n2,0.004\n",
        "Run 3,,\n,,\nid,t,y\na,0.5,1000.25\nb,1,-2\nc,2,0.004\n",
        "t,y\ns,mV\n0.5,1000.25\n1,-2\n2,0.004\n",
        "id,t,y\n,[s],[furlong]\na,0.5,1000.25\nb,1,-2\nc,2,0.004\n",
        "t (s)\ty [m/s]\n0.5\t1000.25\n1\t-2\n2\t0.004\n",
        "# made by a script\n# t y\n0.5 1000.25\n1 -2\n2 4D-3\n",
        "t,y\n# calibrated\n0.5,1000.25\n1,-2\n2,0.004\n",
        "  t (s)   y (V)\n  0.5   1000.25\n  1\t-2\n  2   0.004\n",
        '"t" "y"\n"1" 0.5 1000.25\n"2" 1 -2\n"3" 2 0.004\n',
        ",t,y\n0,0.5,1000.25\n1,1,-2\n2,2,0.004\n",
        "t,y,2024,x,x\n0.5,1000.25,1,,\n1,-2,2,,\n2,0.004,3,,\n",
        '"t","y"\n"0,5","1000,25"\n"1","-2"\n"2","0,004"\n',
    ],
)
@pytest.mark.filterwarnings("error")
def test_forms_of_one_table(saved, text):
    assert_holds_t_and_y(saved(text))


@pytest.mark.parametrize("footer", ["Total,998.254", "End of data"])
def test_a_footer_is_skipped_with_a_warning(saved, footer):
    with pytest.warns(UserWarning, match="line 5 .* is not data"):
        assert_holds_t_and_y(saved(f"t,y\n0.5,1000.25\n1,-2\n2,0.004\n{footer}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y\n1,2\n2,\n3,4", "line 3: the value of y is missing"),
        ("t,y\nNA,NA\n2,3\n3,4", "line 2: the value of t is missing"),
        ("t,y\n1,2\n\n2,nan\n3,4", "line 4: the value of y is missing"),
        ("t,y\n1,oops\n2,3\n3,4", "line 2: y is 'oops'"),
        ("t,y\nfoo,bar\n2,3\n3,4", "no column t|line 2"),
        ("t,y\n1,2\n2,1_0\n3,4", "line 3: y is '1_0'"),
        ("t,y\n1,2\n2,inf\n3,4", "line 3: y is 'inf'"),
        ("t,y\n1,5,2,5\n3,5,4,5", "line 2 has 4 cells"),
        ("t y z\n1 2 3\n2 3\n3 4 5", "line 3 has 2 cells"),
        ("t;y\n1.234;5\n2;3", "unclear which mark"),
        ("t;y\n1,5;2.5\n2;3", "unclear which mark"),
        ('t,y,note\n1,2,a\n2,3,"b\n3,4,c\n4,5,d', "line 3 has a quote"),
        ("t,y,y\n1,2,3", "columns 2 .* and 3"),
        ("time,y\n1,2", "no column t. .*time"),
        ("1,2\n3,4", "column1, column2"),
        ("t,y\n", "no numbers"),
        ("", "no table"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        Columns(saved(text)).select(["t", "y"])


def test_rows_with_a_missing_value_are_dropped_and_counted(saved):
    path = saved("t,y,z\n0.5,1000.25,\n7,#N/A,1\n1,-2,1\n-,7,1\n2,0.004,1\n")
    selection = Columns(path).select(["t", "y"], drop_missing=True)
    assert_array_equal(list(selection.values.values()), [T, Y])
    assert (selection.dropped, selection.place(1)) == (2, f"{path}, line 4")


def test_headers_that_are_no_names():
    columns = Columns(dict.fromkeys(["T (K)", "T (°C)", "flow rate", "2θ", "x", "x [m]"], [1]))
    assert columns.unquote("`T (K)`*`flow rate` + `2θ` + `x [m]`") == "T_K*flow_rate + _2θ + x_m"
    assert (columns.header("x"), columns.header("T_C")) == ("x", "T (°C)")
    with pytest.raises(InputError, match="T may be columns 1"):
        columns.select(["T"])


@pytest.mark.parametrize(
    ("unknown", "column"), [("time", "Time"), ("tiem", "time"), ("theta", "θ"), ("t", "T")]
)
@pytest.mark.filterwarnings("error")
def test_a_near_miss_gets_a_warning(unknown, column):
    columns = Columns({column: [1], "y": [1], "x1": [1]})
    with pytest.warns(UserWarning, match=f"{unknown} is taken as an unknown.*{column}"):
        columns.warn_of_near_misses([unknown], ["y"])
    columns.warn_of_near_misses([unknown, "a", "x2", "tau", "Y"], ["y", column])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ("时", "值")),
        ("cp932", ("時間", "電圧")),
        ("cp1251", ("время", "ток")),
        ("cp1252", ("durée", "y")),
    ],
)
def test_the_formula_tells_the_code_page(saved, encoding, names):
    path = saved(",".join(names) + "\n0.5,1000.25\n1,-2\n2,0.004\n", encoding)
    assert_holds_t_and_y(path, names, formula=f"{names[1]} = a*{names[0]}")


def test_an_unknown_code_page_is_named(saved):
    path = saved("t,y,电\n0.5,1000.25,1\n1,-2,1\n2,0.004,1\n", "gbk")
    with pytest.warns(UserWarning, match="not in UTF-8"):
        assert_holds_t_and_y(path)
    with pytest.raises(InputError, match="not in UTF-8"):
        read_array(path)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    day = datetime.date(2024, 1, 2)
    for row in [
        ["Run 3"],
        [],
        ["day", "t (s)", "y", "note"],
        *([day, t, y, "a,\nb"] for t, y in zip(T, Y, strict=True)),
    ]:
        book.active.append(row)
    book.save(path)
    assert_holds_t_and_y(path)
    with pytest.raises(InputError, match="line 4: day is '2024-01-02"):
        Columns(path).select(["day"])
    book.create_sheet("Matrix").append([1.234, 2])
    book.save(path)
    assert_array_equal(read_array(f"{path}:matrix"), [1.234, 2])
    with pytest.warns(UserWarning, match="several sheets"):
        assert_holds_t_and_y(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="as a workbook"):
        Columns(path)


def test_tables_in_memory():
    frame = pd.DataFrame({"id": list("abc"), "t": T, "y": Y}, index=[10, 20, 30])
    for data in (frame, frame.to_records(), {"t": np.c_[T], "y": Y, "other": None}):
        assert_holds_t_and_y(data)
    frame["y"] = pd.array([1, None, 3], "Int64")
    with pytest.raises(InputError, match="row 20: the value of y is missing"):
        Columns(frame).select(["y"])
    assert Columns({"y": np.ma.array([1, 2], mask=[0, 1])}).select(["y"], drop_missing=True).dropped == 1
    for column, message in [
        ([1, 2], "differ in length"),
        ([1j, 2, 3], "1j"),
        (pd.date_range("2024", periods=3), "2024"),
    ]:
        with pytest.raises(InputError, match=message):
            Columns({"t": T, "y": column}).select(["t", "y"])


def test_random_tables_read_back(saved):
    rng = random.Random(0)
    for _ in range(200):
        delimiter, mark = rng.choice([",.", ";.", ";,", "\t.", "\t,", " .", " ,"])
        count = rng.choice([1, 2, 5, 30])
        numbers = {name: [round(rng.uniform(-20, 20), 2) for _ in range(count)] for name in "ty"}
        cells = {name: [f"{each:.2f}".replace(".", mark) for each in numbers[name]] for name in "ty"}
        cells["id"] = rng.choices(["a", "12", "NA", "2024-01-02", '"x, y; z"'], k=count)
        order = rng.sample(list(cells), 3)
        rows = [order, *zip(*(cells[name] for name in order), strict=True)]
        text = rng.choice(["", "My data\n", "My data\n\n"]) + "\n".join(map(delimiter.join, rows))
        found = Columns(saved(text)).select("ty").values
        assert {name: list(found[name]) for name in found} == numbers, text


@pytest.mark.filterwarnings("ignore:.*is not data")
def test_every_file_gives_columns_or_a_refusal(saved):
    rng = random.Random(0)
    pieces = [*'0123,,;;..\t \n\n\n"-e#|a', "\r", "é", "nan", "t,y\n"]
    read = 0
    for _ in range(1000):
        try:
            columns = Columns(saved("".join(rng.choices(pieces, k=rng.randint(0, 14)))))
            read += all(np.isfinite(each).all() for each in columns.select(columns.names[:1]).values.values())
        except InputError:
            continue
    assert read > 50
