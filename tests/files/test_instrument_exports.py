"""The layouts that loggers, oscilloscopes and data portals write: columns first, then cells."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from quadlib.files import formats

N = 30
ROW = np.arange(N)
SECONDS = ROW / 8
Y, OTHER = np.random.default_rng(3).normal([4.0 * (ROW > 12), 9 + 0 * ROW], 0.2).round(4)
STAMPS = pd.date_range("2023-05-14 09:00", periods=N, freq="90min")


def text(header, *columns, between=","):
    rows = (between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return header + "\n" + "".join(rows)


def same(cell):
    return [cell] * N


CHOSEN = {
    "a counter before the clock": (text("n,t,v", ROW + 1, SECONDS, Y), "t", SECONDS),
    "an unnamed index": (text(",t,v", ROW, SECONDS, Y), "t", SECONDS),
    "a record number after the clock": (
        text('"logger","7"\nwhen,RECORD,v,batt\nTS,RN,m,V\n,,Avg,Smp', STAMPS, ROW + 88, Y, OTHER),
        "when",
        STAMPS,
    ),
    "a second clock": (text("when,elapsed,v", STAMPS, 5400 * ROW, Y), "when", STAMPS),
    "an empty column for x": (text("X,v,w", same(""), Y, OTHER), "row", ROW),
    "a row of formats": (
        text("# gauge\nsite\twhen\tv\n5s\t20d\t14n", same("A7"), STAMPS, Y, between="\t"),
        "when",
        STAMPS,
    ),
    "a header that starts with #": (text('"#","when","v"', ROW + 1, STAMPS, Y), "when", STAMPS),
    "a date and a time apart": (text("day,clock,v", STAMPS.date, STAMPS.time, Y), "day", STAMPS),
    "several samples a year": (text("year,v", 2001 + ROW // 3, Y), "year", 2001 + ROW // 3),
    "a record number that restarts": (
        text("when,RECORD,v,batt", STAMPS, (ROW + 3) % 7, Y, OTHER),
        "when",
        STAMPS,
    ),
    "the clock after the signal": (text("v,time", Y, SECONDS), "time", SECONDS),
    "an empty column for comments": (
        text("Comment,Time Stamp (s),gain,v", same(""), SECONDS, same(2), Y),
        "Time Stamp (s)",
        SECONDS,
    ),
    "a remark in the first row": (
        text("t,v,remark", SECONDS, [f"{Y[0]},lid open", *Y[1:]]),
        "t",
        SECONDS,
    ),
    "a delimiter after each row": (text("t,v", SECONDS, Y, same("")), "t", SECONDS),
    "rows in no order": (text("t,v", SECONDS[::-1], Y), "t", SECONDS[::-1]),
}


@pytest.mark.parametrize("name", CHOSEN)
def test_the_right_columns_are_chosen(name, read):
    content, axis, places = CHOSEN[name]
    signal = read(content)
    assert (signal.index.name, signal.name) == (axis, "v")
    np.testing.assert_array_equal(signal.index, places)
    np.testing.assert_array_equal(signal, Y)
    pd.testing.assert_series_equal(read(content, y="v"), signal)


def test_a_short_record_passes_over_its_counter_and_keeps_its_units(read):
    signal = read(text("when,RECORD,v,w\nTS,RN,(kPa),V", STAMPS[:4], ROW[:4], Y[:4], OTHER[:4]))
    assert (signal.name, signal.attrs["units"]) == ("v", {"v": "kPa"})


def test_names_that_do_not_cover_the_columns_are_given_to_none(read):
    for header in "#      mean   trend", "#  date   mean   trend", "date  mean  trend":
        with pytest.raises(ValueError, match="no column 'mean'"):
            read(text(header, SECONDS, ROW, Y, OTHER, between="  "), y="mean")


IN_ROWS = "".join(",".join(map(str, row)) + "\n" for row in (SECONDS, Y, OTHER))
DOUBTFUL = {
    "two channels": (text("A,B", Y, OTHER), "'A' is no x.*'A', 'B' with --x", {"x": "row", "y": 1}),
    "a calendar": (
        text("year,month,v", 2001 + ROW // 12, ROW % 12 + 1, Y),
        "spread over several columns.*--x row",
        {"x": "row", "y": "v"},
    ),
    "a calendar without names": (
        text("", 2001 + (ROW + 8) // 12, (ROW + 8) % 12 + 1, Y),
        "spread over several columns",
        {"x": "row", "y": 3},
    ),
    "days and their fractions": (
        text("a,b,v", 45000 + ROW // 4, ROW % 4 / 4, Y),
        "spread over several columns",
        {"x": "row", "y": "v"},
    ),
    "a time of day for each day": (
        text("Date,Time,v", 45000 + ROW, OTHER / 24, Y),
        "spread over several columns",
        {"y": "v"},
    ),
    "a status": (text("t,flag,v", SECONDS, ROW % 5 // 4, Y), "'flag' is no signal", {"y": "v"}),
    "a ramp before the signal": (text("t,T,v", SECONDS, 4 + ROW / 9, Y), "'T' is no", {"y": "v"}),
    "two signals before the clock": (text("w,v,time", OTHER, Y, SECONDS), "--y", {"y": "v"}),
    "an hour beside the date": (
        text("day,hour,v", STAMPS.date, STAMPS.hour, Y),
        "spread over several columns",
        {"x": "row", "y": "v"},
    ),
    "a counter that skips": (
        text("t,packet,v", SECONDS, ROW + ROW // 3, Y),
        "'packet' only rises",
        {"y": "v"},
    ),
    "a constant": (text("t,gain,v", SECONDS, same(2), Y), "'gain' is no signal", {"y": "v"}),
    "traces in rows": (IN_ROWS, "30 columns and 3 rows.*--transpose", {"transpose": True}),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_choice_is_refused_with_a_flag_that_settles_it(name, read):
    content, message, options = DOUBTFUL[name]
    with pytest.raises(ValueError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **options), Y)


def test_a_clock_does_not_stand_in_for_an_empty_signal(read):
    with pytest.raises(ValueError, match="no values beside 't'"):
        read(text("t,v", SECONDS, same("")))
    with pytest.raises(ValueError, match="'record' is no signal"):
        read(text("t,record,v", SECONDS, ROW, same("")))


def test_columns_are_numbered_as_in_the_file_and_a_name_beats_a_number(read):
    spaced = text("t,,,v", SECONDS, same(""), same(""), Y)
    np.testing.assert_array_equal(read(spaced, x=1, y=4), Y)
    numbered = text("x-axis,1,2\nsecond,Volt,Volt", SECONDS, OTHER, Y)
    np.testing.assert_array_equal(read(numbered, y="2"), Y)


def test_gaps_that_the_file_or_the_user_declares(read):
    coded = text("t,v", SECONDS, np.where(ROW % 7 == 3, -999.25, Y))
    assert "set --missing -999.25" in read(coded).attrs["notes"][0]
    for signal in (
        read("NULL. -999.25 : NULL VALUE\n" + coded),
        read(coded, missing=-999.25),
        read(coded.replace("-999.25", "offline"), missing=["offline", "other"]),
    ):
        np.testing.assert_array_equal(signal, np.where(ROW % 7 == 3, np.nan, Y))
    with pytest.raises(ValueError, match=r"line 5 .*'offline'.*--missing"):
        read(coded.replace("-999.25", "offline"))


YEARS, SPANS = pd.date_range("1952-03-20", periods=N, freq="400D"), pd.to_timedelta(ROW * 95, "min")
QUARTERS = pd.period_range("2009Q3", periods=N, freq="Q")
TIMES = {
    "two-digit years": (YEARS.strftime("%d/%m/%y"), YEARS),
    "named months": (YEARS.strftime("%d-%b-%y"), YEARS),
    "a 12-hour clock": (STAMPS.strftime("%Y/%m/%d %I:%M:%S %p"), STAMPS),
    "a zone": (STAMPS.strftime("%d.%m.%Y %H:%M -0330"), STAMPS + pd.Timedelta("210min")),
    "durations": (SPANS.astype(str), SPANS),
    "minutes and seconds": (
        [f"{k // 6:02}:{k % 6}0.5" for k in ROW],
        pd.to_timedelta(10 * ROW + 0.5, "s"),
    ),
    "compact": (STAMPS.strftime("%Y%m%d:%H%M"), STAMPS),
    "compact, with seconds": (STAMPS.strftime("%Y%m%dT%H%M07"), STAMPS + pd.Timedelta("7s")),
    "quarters": (QUARTERS.strftime("%Y Q%q "), QUARTERS.to_timestamp()),
    "quarters first": (QUARTERS.strftime("Q%q %Y"), QUARTERS.to_timestamp()),
    "nanoseconds": (17 * 10**17 + 50 * ROW, pd.to_datetime(17 * 10**17 + 50 * ROW)),
}


@pytest.mark.parametrize("name", TIMES)
@pytest.mark.parametrize("y", [Y, 100 + (40 * Y).round().astype(int)], ids=["real", "whole"])
def test_clocks(name, y, read):
    written, meant = TIMES[name]
    signal = read(text("when,v", written, y))
    np.testing.assert_array_equal(signal.index, meant)
    np.testing.assert_array_equal(signal, y)


@pytest.mark.parametrize("head", [formats.HEAD, 200], ids=["careful", "fast"])
def test_times_with_a_zone_are_said_to_be_in_utc(read, head, monkeypatch):
    monkeypatch.setattr(formats, "HEAD", head)
    for zone, units in ("+09:00", {"t": "UTC"}), ("", {}):
        assert (
            read(text("t,v", STAMPS.strftime("%Y-%m-%d %H:%M" + zone), Y)).attrs["units"] == units
        )


def test_fractions_of_a_second_that_are_left_out_are_named(read):
    clock = STAMPS[0] + pd.to_timedelta(ROW // 4, "s")
    content = text("v,Date,Time,Fractional Seconds", Y, clock.date, clock.time, ROW % 4 / 4)
    assert "'Fractional Seconds' is left out" in read(content, x="Date", y="v").attrs["notes"][0]


@pytest.mark.parametrize("unit", ["\u00a0MiB", "%", " °C", " m/s"])
def test_a_unit_in_each_cell(read, unit):
    cells = [f"{100 + k % 7}{unit}" for k in ROW]
    signal = read(text("when,v,remark", STAMPS, cells, same("ok")))
    assert (signal.tolist(), signal.attrs["units"]) == ([*100 + ROW % 7], {"v": unit.strip()})
    with pytest.raises(ValueError, match=f"mixes the units '{unit.strip()}', 'GiB'"):
        read(text("when,v", STAMPS, [*cells[:-1], "1.2 GiB"]))


def test_a_point_that_may_group_thousands_is_told(read):
    content = text("t;v", ROW, [f"51.{413 + k % 4}" for k in ROW], between=";")
    assert "set --decimal ," in read(content).attrs["notes"][0]
    assert read(content, decimal=",")[0] == 51413


def test_a_grace_file_has_its_axis_labels_or_no_names(read):
    head = '# by hand\n@ xaxis label "Time (ps)"\n@ yaxis label "RMSD"\n@TYPE xy\n@ subtitle "A B"'
    signal = read(text(head, SECONDS, Y, between="  "))
    assert (signal.index.name, signal.name, signal.tolist()) == ("Time (ps)", "RMSD", [*Y])
    assert read(text(head, SECONDS, Y, OTHER, between="  ")).name == "column 2"


def test_years_across_the_page(read):
    rows = (
        ["Land", "Code", "Series", *1990 + ROW],
        ["Ys", "YS", "Ore", *OTHER],
        ["Oz", "OZ", "Ore", *Y],
    )
    signal = read(text("Updated,2024-01-05,", *zip(*rows, strict=True)), transpose=True, y="Oz")
    assert (signal.to_dict(), signal.attrs["units"]) == (dict(zip(1990 + ROW, Y, strict=True)), {})


def test_the_table_of_a_log_is_its_longest_run_of_rows(read):
    short = text("Minimising\nStep Energy", ROW[:3], OTHER[:3], between=" ")
    table = text("Took 2 s\nRunning 3 ways\nStep Temp Press", 50 * ROW, Y, OTHER, between="  ")
    log = short + table + "Loop time of 4.2 on 2\n\n" + "Pair | 1.0 | 2.0\n" * 40
    signal = read(log)
    assert (signal.index.name, signal.name, signal.tolist()) == ("Step", "Temp", [*Y])
    assert "30 of its 33 rows" in signal.attrs["notes"][0]
    assert read(text("Size\nof grid:\n2 3\nThe data\nt,v", SECONDS, Y) + "End\nBye\n").size == N
    with pytest.raises(ValueError, match=r"line 13 .*holds"):
        read(log.replace(str(Y[4]), "1.2.x"))


@pytest.mark.parametrize("lines", [False, True])
def test_json_records(read, lines):
    table = pd.DataFrame({"when": STAMPS, "v": np.where(ROW == 3, np.nan, Y), "ok": True})
    signal = read(table.to_json(orient="records", lines=lines, date_format="iso"))
    np.testing.assert_array_equal(signal.index, STAMPS)
    np.testing.assert_array_equal(signal, table["v"])


@pytest.mark.parametrize(
    "content", ['{"t": [1, 2]}', "[1, 2, 3]", "[[1, 2], [3, 4]]", '[{"a": {"b": 1}}]', '[{"a": 1},']
)
def test_other_json_is_refused_by_name(read, content):
    with pytest.raises(ValueError, match="it is JSON"):
        read(content)


def test_a_line_of_json_may_head_a_text(read):
    assert read(text('{"rate": 8}\nt,v', SECONDS, Y)).size == N


def book(*columns):
    sheet = (made := openpyxl.Workbook()).active
    for row in [("t", "v"), *zip(*columns, strict=True)]:
        sheet.append(row)
    made.save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_has_durations_and_no_silent_gaps(read):
    np.testing.assert_array_equal(read(book(SPANS.to_pytimedelta(), Y)).index, SPANS)
    for cell, message in ("#REF!", "line 6 .*#REF!"), ("=A2*2", "line 6 .*no saved value"):
        with pytest.raises(ValueError, match=message):
            read(book(SECONDS, [*Y[:4], cell, *Y[5:]]))


LONG = 400
LATE = {
    "nothing": lambda line: line,
    "a gap": lambda line: line.split(",")[0] + ",",
    "a blank row": lambda line: "\n" + line,
    "a comment": lambda line: "# paused\n" + line,
    "a word": lambda line: line + "x",
    "an infinity": lambda line: line.split(",")[0] + ",inf",
    "no x": lambda line: "," + line.split(",")[1],
    "a cell too many": lambda line: line + ",7",
}


@pytest.mark.parametrize("fault", LATE)
@pytest.mark.parametrize("clock", ["{:.3f}", "{:%Y-%m-%d %H:%M:%S}", "{:%Y-%m-%dT%H:%M+02:00}"])
def test_the_fast_reader_of_long_files_agrees_with_the_careful_one(
    fault, clock, read, rng, monkeypatch
):
    x = pd.date_range("2020", periods=LONG, freq="h") if "%" in clock else np.arange(LONG) / 7
    lines = text("title\nt,v", map(clock.format, x), rng.normal(size=LONG)).splitlines()
    lines[300] = LATE[fault](lines[300])
    content = "\n".join(lines) + "\n"

    def outcome():
        try:
            signal = read(content)
        except ValueError as error:
            return str(error)
        return signal.index.tolist(), signal.to_numpy().tobytes()

    careful = outcome()
    monkeypatch.setattr(formats, "HEAD", 2000)
    assert outcome() == careful
    if fault == "nothing":
        assert formats.load_table(content.encode(), formats.ReadOptions()).columns[1].dtype == float
