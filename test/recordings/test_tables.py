import csv
import io

import numpy as np
import pytest

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout
from kkt_constraint_learning.recordings.tables import column_names, format_csv, read_columns
from kkt_constraint_learning.verdict import Verdict

CLEAN = "x,y\n0.5,-1.25\n2,3.5\n"
VALUES = [[0.5, -1.25], [2, 3.5]]

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": "x,y,Größe\r\n0.5,-1.25,é\r\n2,3.5,\r\n".encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": "x;y\n0,5;-1,25\n2;3,5",
    "quoted decimal commas": 'x,y\n"0,5","-1,25"\n2,"3,5"',
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Take 3, x and y\n\n" + CLEAN,
    "details": "Export,,\nRate,100,\nx,y,\n0.5,-1.25,\n2,3.5,",
    "blank rows": "\nx,y\n\n0.5,-1.25\n  \n2,3.5\n,\n,\n",
    "case and spaces": " X , Y \n0.5, -1.25\n2 ,3.5",
    "extra columns": 'note,y,x\n"a, b\nc",-1.25,0.5\n# 2,3.5,2',
    "units": "x [m],y (m)\n0.5,-1.25\n2,3.5",
    "units row": "x,y\nm,m\n0.5,-1.25\n2,3.5",
    "savetxt": "# x y\n5.000e-01 -1.250e+00\n2.000e+00 3.500e+00\n# end of take",
    "savetxt commas": "# x,y\n0.5,-1.25\n2,3.5",
    "savetxt comma header": "# x,y\n0.5 -1.25\n2 3.5",
    "savetxt comma and space header": "# x, y\n0.5 -1.25\n2 3.5",
    "savetxt spaced header": "# x y\n0.5,-1.25\n2,3.5",
    "pandas": ",x,y\n0,0.5,-1.25\n1,2.0,3.5",
    "pandas with spaces": " x y\n0 0.5 -1.25\n1 2.0 3.5",
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "code fence": f"```csv\n{CLEAN}```",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_read_like_the_clean_file(form, write, read):
    path = write(FORMS[form])
    assert read_columns(path, ["x", "y"]).tolist() == VALUES
    assert read(path, Layout(("x", "y"))).states.tolist() == VALUES
    assert {"x", "y"} <= {name.lower() for name in column_names(path)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1,2\n3,4", "no header"),
        ("1,2\nx,y\n3,4", "no header"),
        ("x,z\n1,2", "no column for y; the header has 'x', 'z'"),
        ("x,y,x\n1,2,3", "2 columns are named 'x'"),
        ("x,y\n1,2\n3,oops", "line 3, column 'y': 'oops' is not a number"),
        ("x,y\nbad,cells\n3,4", "line 2, column 'x'"),
        ("x,y\n1,2\n#N/A,4", "line 3, column 'x'"),
        ("x,y\n1,2\nx,y\n3,4", "line 3"),
        ("x,y\n1_0,2", "not a number"),
        ("x,y\n0,5,1,5", "line 2: 4 cells under a header of 2"),
        ("x,y,z\n1,2,3\n4,6", "line 3: 2 cells under a header of 3"),
        ("x;y\n1.234;0,5", "thousands separator"),
        ("x\ty\n1,234\t5", "thousands separator"),
        ('x,y,note\n1,2,"open\n3,4,', "line 2: a quotation mark"),
        ("x [mm],y\n1,2", "'x' is in mm"),
        ("x,y\nrad,deg\n1,2", "'y' is in deg"),
    ],
)
def test_ambiguous_files_are_refused_with_the_cause(text, cause, write):
    with pytest.raises(InputError, match=cause):
        read_columns(write(text), ["x", "y"])


def test_every_data_row_keeps_its_place(write):
    values = read_columns(write("x,y\n,1\nNaN,2\n,\ninf,3"), ["x", "y"])
    np.testing.assert_array_equal(values, [[np.nan, 1], [np.nan, 2], [np.nan, np.nan], [np.nan, 3]])
    assert read_columns(write("x,y"), ["y", "x"]).shape == (0, 2)


def test_one_column(write):
    np.testing.assert_array_equal(read_columns(write(format_csv(["u"], [[1], [None], [2]])), ["u"]).T, [[1, np.nan, 2]])
    with pytest.raises(InputError, match="2 cells under a header of 1"):
        read_columns(write("u\n0,5\n1,5"), ["u"])
    assert read_columns(write("sep=;\nu\n0,5"), ["u"]).tolist() == [[0.5]]


def test_names_that_differ_only_in_case_are_kept_apart(write):
    assert read_columns(write("V,v\n1,2"), ["v", "V"]).tolist() == [[2, 1]]
    with pytest.raises(InputError, match="no column for V"):
        read_columns(write("v,w\n1,2"), ["v", "V"])


def test_joints_may_be_named_by_numbers(write):
    assert read_columns(write("2,1\n1,2\n0.5,0.25"), ["1", "2"]).tolist() == [[2, 1], [0.25, 0.5]]


def test_written_tables_read_back_exactly_and_hold_no_formula(write):
    names = ["=cmd()", "-a", "'+b", "c,d", "e (left)"]
    row = [0.1 + 0.2, np.float64(-1e-300), -3, np.nan, None]
    text = format_csv([*names, "verdict", "why"], [[*row, Verdict.SAFE, "@x\r=1"]])
    header, cells = csv.reader(io.StringIO(text, newline=""))
    assert header[:3] == ["'=cmd()", "'-a", "''+b"]
    assert cells[2:] == ["-3", "", "", "safe", "'@x\r=1"]
    np.testing.assert_array_equal(read_columns(write(text), names), np.array([row], dtype=float))
