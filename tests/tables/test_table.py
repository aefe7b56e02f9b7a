import math
import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from symcg import InputError
from symcg.tables.reader import read_array, read_table

MATRIX = [[1.5, -2.0], [1000.25, 4e-3]]


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "données 1.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(saved, encoding):
    table = read_table(saved("Durée,µ\r\n1,2\r\n", encoding))
    assert (table.header, table.rows) == (("Durée", "µ"), [["1", "2"]])


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n1000.25,4e-3",
        "a,b\r1.5,-2\r1000.25,4e-3\r",
        "1,5;-2\n1000,25;4,0E-03\n",
        "sep=;\na;b;\n1,5;-2;\n;;\n1.000,25;0,004;\n",
        "Measured data, run 3, 2024\n\na,b\n1.5,-2\n\n1000.25,0.004\n\n",
        "Measured; by me\na,b\n1.5,-2\n1000.25,0.004",
        "Measured data,\na,b\n1.5,-2\n1000.25,0.004",
        "Data, 2024\n\na,b\n1.5,-2\n1000.25,0.004",
        '"a","b"\n"1,5","-2"\n"1000,25","0,004"',
        'a,b\n1.5, -2\n"1,000.25", +.004',
        "a\tb\n1,5\t−2\n1\u202f000,25\t0,004",
        "# from numpy\n  1.5   -2\n  1.00025D+03   4.0d-3\n",
        "1,5 -2\n1000,25 0,004",
        ",a,b\n0,1.5,-2\n1,1000.25,0.004",
        ",,\n,1.5,-2\n,1000.25,0.004",
    ],
)
def test_forms_of_one_matrix(saved, text):
    assert_array_equal(read_array(saved(text)), MATRIX)


@pytest.mark.parametrize(
    "text",
    [
        "-1.2,1,0.05",
        "-1.2\n1\n0.05",
        "-1,2;1;0,05",
        "x0\n-1,2\n1\n0,05",
        "-1,2\n1,0\n0,05",
        "My start\nx\n-1.2\n1\n0.05",
    ],
)
def test_forms_of_one_start(saved, text):
    assert_array_equal(read_array(saved(text), start=True), [-1.2, 1, 0.05])


def test_pairs_of_whole_numbers_are_data_but_a_doubtful_start(saved):
    path = saved("1,5\n2,3\n")
    assert_array_equal(read_array(path), [[1, 5], [2, 3]])
    with pytest.raises(InputError, match="one number or two"):
        read_array(path, start=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("a,b\n", "no numbers"),
        ("1,2\n3\n4,5", "line 2 has 1 of the 2"),
        ("a,b\n1,5,2,5\n3,5,4,5", "line 1 has 2 of the 4"),
        ("1,2\n3,\n", "line 2: a cell is empty"),
        ('y\n1.5\n""\n2.5\n', "line 3: a cell is empty"),
        (",a,b\n0,1,2\n1,3,4\nTotal,4,6", "line 4 is a summary"),
        ("1.2x\n3\n4", "line 1: '1.2x'"),
        ("about -1.2\n3\n4", "heading or the first value"),
        ("a,b\n,mm\n3,4", "more of the header"),
        ("name,values,\nproblem,a,b\n1,2,3", "more of the header"),
        ("Время\n1".encode("cp1251"), "code page"),
        ("é\n1".encode() + b"\xff", "code page"),
        ("#N/A\n3\n4", "line 1"),
        ("nan,1\n3,4", "line 1"),
        ("oops,1\n3,4\n5,6", "line 1"),
        ("oops,\n3,4\n5,6\n7,", "line 4"),
        ("1\n1e999", "line 2"),
        ("1.234;5\n2;3", "unclear which mark"),
        ("1,234\t5\n2\t3", "unclear which mark"),
        ("1,5;2.5\n2;3", "unclear which mark"),
        ("0,1,2\n0.5,1.5,2.5", "column numbers"),
        ('1,2\n3,"4\n5,6', "quote"),
        (b"PK\x03\x04....", "workbook"),
        (bytes(range(256)), "text"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_array(saved(content))


@pytest.mark.parametrize(
    ("text", "line"), [("y\n\n1.5\n2.5\n", 2), ("y\n1.5\n\n2.5\n", 3), ("1.5\n\n2.5", 2)]
)
def test_a_gap_in_one_column_is_reported(saved, text, line):
    with pytest.warns(UserWarning, match=f"line {line} is empty"):
        assert_array_equal(read_array(saved(text)), [1.5, 2.5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["\n1\n2\n3\n\n\n", "1\n\n2\n\n3\n", "1\n# note\n2\n3"])
def test_spacing_that_hides_no_value_passes_quietly(saved, text):
    assert_array_equal(read_array(saved(text)), [1, 2, 3])


def test_results_keep_their_words(saved):
    table = read_table(saved("Table 1;;\nProblem;FR;3TNRMIL\nbeale;F;-\nwood;;Inf\nbooth;0,5;12\n"))
    assert table.header == ("Problem", "FR", "3TNRMIL")
    assert table.lines == [3, 4, 5]
    numbers = [[table.number(cell) for cell in row[1:]] for row in table.rows]
    assert numbers == [[None, None], [None, math.inf], [0.5, 12]]


def test_npy(tmp_path):
    path = tmp_path / "DATA.NPY"
    with open(path, "wb") as file:
        np.save(file, np.arange(6).reshape(2, 3))
    assert_array_equal(read_array(path), [[0, 1, 2], [3, 4, 5]])
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="Cannot read"):
        read_array(path)
    np.save(tmp_path / "objects.npy", np.array([{}]))
    with pytest.raises(InputError, match="Cannot read"):
        read_array(tmp_path / "objects.npy")


@pytest.mark.filterwarnings("ignore:.*is empty and was skipped")
def test_random_tables_read_back_or_are_refused(saved):
    rng = random.Random(0)
    read = 0
    for _ in range(400):
        rows, columns, digits = rng.randint(1, 4), rng.randint(1, 4), rng.randint(1, 4)
        array = np.array([[round(rng.uniform(-20, 20), digits) for _ in range(columns)] for _ in range(rows)])
        delimiter, mark = rng.choice([",.", ";.", ";,", "\t.", "\t,", " .", " ,"])
        lines = [delimiter.join(f"{value:.{digits}f}".replace(".", mark) for value in row) for row in array]
        header = [delimiter.join("abcd"[:columns])] * rng.randint(0, 1)
        text = "\n".join(rng.choice([[], ["My data"], ["My data", ""]]) + header + lines)
        if text.count(",") == array.size == 1:
            continue  # a lone 1,5 is a list of two, as on the command line
        try:
            found = read_array(saved(text), start=True)
        except InputError:
            continue
        assert_array_equal(found.ravel(), array.ravel(), text)
        read += 1
    assert read > 300


@pytest.mark.filterwarnings("ignore:.*is empty and was skipped")
def test_every_file_gives_an_array_or_a_refusal(saved):
    rng = random.Random(0)
    pieces = [*'0123,,;;..\t \n\n\n"-e#|a', "\r", "sep=", "é", "nan"]
    read = 0
    for _ in range(1000):
        try:
            read += np.isfinite(read_array(saved("".join(rng.choices(pieces, k=rng.randint(0, 14)))))).all()
        except InputError:
            continue
    assert read > 50
