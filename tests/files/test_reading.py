import io

import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib.files.options import MOST_BYTES

X, Y = [0.5, 1.5, 2.5, 3.5], [1200.25, -3.5, np.nan, 4e-7]
ROWS = "0.5,1200.25\n1.5,-3.5\n2.5,\n3.5,4e-7\n"
CLEAN = "time,µA\n" + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return content.getvalue()


def array_file(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NaN\n").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": CLEAN.replace("1.5,-3.5", '"1.5","-3.5"'),
    "semicolons and decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1200", "1.200"),
    "Excel's hint": "sep=;\n" + GERMAN,
    "title": "Run 7, cell 2\nRate,1000\n\n" + CLEAN,
    "comments": "# made today\n" + CLEAN.replace("1.5", "% pause\n1.5"),
    "header in a comment": "# " + CLEAN,
    "units row": CLEAN.replace("µA\n", "µA\n(s),(µA)\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "closing words": CLEAN + "End of run\n",
    "a total": CLEAN + "Total,1196.75\n",
    "a legend": CLEAN + "\nP: power (W)\nT2m: 2-m air temperature\n(c) The Office, 2001-2024\n",
    "true minus and #N/A": CLEAN.replace("-3", "−3").replace("2.5,", "2.5,#N/A"),
    "xlsx": workbook(
        notes=[["about"]],
        data=[["Title", None], [None, None], ["time", "µA"], *zip(X, Y, strict=True)],
    ),
    "npy": array_file(np.rec.fromarrays([X, Y], names=["time", "µA"])),
}


@pytest.mark.parametrize("variant", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, variant):
    pd.testing.assert_series_equal(
        read(SAME[variant]), pd.Series(Y, pd.Index(X, name="time"), name="µA")
    )


@pytest.mark.parametrize(
    ("content", "options", "x", "y"),
    [
        (ROWS, {}, X, Y),
        (array_file(np.c_[X, Y]), {}, X, Y),
        ("5\n6\nNaN\n7\n", {}, [0, 1, 2, 3], [5, 6, np.nan, 7]),
        ("0.1\n0.30000000000000004\n", {}, [0, 1], [0.1, 0.1 + 0.2]),
        ("flow\n1,5\n7,25\n", {}, [0, 1], [1.5, 7.25]),
        ("1,5\n7,25\n", {"decimal": ","}, [0, 1], [1.5, 7.25]),
        ("1,5\n7,25\n", {"delimiter": ","}, [1, 7], [5, 25]),
        ("1,50\n2,7\n3,9\n4,8\n", {}, [1, 2, 3, 4], [50, 7, 9, 8]),
        ("1,5 2,5\n3,5 4,5\n", {}, [1.5, 3.5], [2.5, 4.5]),
        ("x,y\n1,2\n2\n3,4\n", {}, [1, 2, 3], [2, np.nan, 4]),
        ("1 200\n7 300\n", {}, [1, 7], [200, 300]),
        (",0\n0,5.5\n1,6.5\n", {}, [0, 1], [5.5, 6.5]),
        ("a;b\n1;1.120\n2;963\n", {"decimal": ","}, [1, 2], [1120, 963]),
        ("a,b,c\n1,2,3\n4,5,6\n", {"y": "C"}, [1, 4], [3, 6]),
        ("a,b,c\n1,2,3\n4,5,6\n", {"x": 3, "y": 1}, [3, 6], [1, 4]),
        ("a,b\nu,2\nv,5\n", {"x": "row"}, [0, 1], [2, 5]),
        ("9,9\n1,2.5\n3,4.5\n", {"skip_rows": 1}, [1, 3], [2.5, 4.5]),
        (workbook(a=[[1], [2]], b=[[1.125], [4]]), {"sheet": "b"}, [0, 1], [1.125, 4]),
    ],
)
def test_layouts_and_options(read, content, options, x, y):
    signal = read(content, **options)
    np.testing.assert_array_equal([signal.index, signal], [x, y])


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-02-01 13:30", "2024-02-13", {}),
        ("2024-02-01T14:30+01:00", "2024-02-13T00:00Z", {}),
        ("01.02.2024 13:30", "13.02.2024", {}),
        ("01/02/2024 13:30", "13/02/2024", {}),
        ("2/1/24 1:30 PM", "2/13/24 12:00 AM", {}),
        ("1 Feb 2024 13:30", "13 Feb 2024", {}),
        ("2024-02-01,13:30", "2024-02-13,00:00", {}),
        ("01/02/2024 13:30", "13/02/2024", {"date_order": "dmy"}),
    ],
)
def test_dates(read, first, second, options):
    signal = read(f"{first},1.5\n{second},2.5\n", **options)
    assert signal.to_dict() == {
        pd.Timestamp(2024, 2, 1, 13, 30): 1.5,
        pd.Timestamp(2024, 2, 13): 2.5,
    }


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no data"),
        ("a,b\n", {}, "no column of numbers"),
        ("1,5\n7,25\n", {}, "one number or two columns; set --delimiter"),
        ("a;b\n1;1.120\n2;963\n", {}, "--decimal"),
        ("count\n1,234\n7,345\n", {}, "--decimal"),
        ("Flow, m3/s\n1,5\n7,25\n", {}, "one number or two columns"),
        ("1,2,3,4,5,6,7\n", {}, "put the samples in rows"),
        ("01/02/2024,1\n01/03/2024,2\n", {}, "--date-order dmy"),
        ("23:59,1\n00:00,2\n", {}, "passes midnight at line 2"),
        (",t,v\n0,1,2\n1,3,4\n", {}, "--x and --y"),
        ("# note\n" + CLEAN.replace("-3.5", "-3.5x"), {}, "line 4 of 'µA' holds '-3.5x'"),
        (ROWS.replace("0.5", "about 0.5"), {}, "line 1 of 'column 1' holds 'about 0.5'"),
        (ROWS.replace("0.5", "#DIV/0!"), {}, "line 1 of 'column 1'"),
        (ROWS.replace("0.5", ""), {}, "line 1 has a y but no x"),
        (CLEAN.replace("-3.5", "inf"), {}, "line 3 .* infinite"),
        (CLEAN + "4.5,1,2\n", {}, "line 6 does not have the 2 cells"),
        (CLEAN + "4.5,1,2,3,4\n", {}, "line 6 does not have the 2 cells"),
        (CLEAN + "Total,1196.75\n4.5,1\n", {}, "line 6 of 'time' holds 'Total'"),
        (CLEAN, {"y": "volts"}, "no column 'volts'; give --y one of 'time', 'µA'"),
        (CLEAN, {"x": 0}, "number from 1 to 2"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (b"\x00\x01\x02abcdefghijklmnop", {}, "not text"),
        (b"PK\x03\x04broken", {}, "no readable .xlsx"),
        (workbook(a=[[1], [2]], b=[[3], [4]]), {}, "'a', 'b'; choose one with --sheet"),
        (array_file(np.array([{}, {}])), {}, "no .npy file of plain numbers"),
        (array_file(np.ones((2, 50))), {}, "a row for each sample"),
        (array_file(np.ones(5) * 1j), {}, "complex"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=f"cannot read .*signal.dat: .*{message}"):
        read(content, **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 500 MB"):
        ql.read_signal(path)
