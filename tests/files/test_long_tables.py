"""Several signals below each other are refused, and `where` picks one."""

import numpy as np
import pandas as pd
import pytest

from quadlib.files import formats

DAYS = pd.date_range("2024-03-01", periods=20)


@pytest.fixture
def table(rng):
    levels = rng.normal(np.repeat([10, 50], DAYS.size)).round(3)
    return pd.DataFrame(
        {"site": np.repeat(["Oslo", "Rome, IT"], 20), "day": [*DAYS] * 2, "v": levels}
    )


LAYOUTS = {
    "one below the other": lambda table: table,
    "in order of time": lambda table: table.sort_values("day", kind="stable"),
    "the label last": lambda table: table[["day", "v", "site"]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("head", [formats.HEAD, 200], ids=["careful", "fast"])
def test_a_long_table_is_refused_until_a_label_is_picked(read, table, layout, head, monkeypatch):
    monkeypatch.setattr(formats, "HEAD", head)
    content = LAYOUTS[layout](table).to_csv(index=False)
    with pytest.raises(ValueError, match=r"each 'site': 'Oslo', 'Rome, IT'.* --where 'site=Oslo'"):
        read(content)
    for where in "site=Rome, IT", {"site": "Rome, IT"}:
        signal = read(content, where=where)
        assert (signal.index.name, signal.tolist()) == ("day", table["v"][20:].tolist())
    assert read(content, where="site=*").size == 40
    with pytest.raises(ValueError, match=r"no row has 'site=Bern'.*'Oslo'"):
        read(content, where="site=Bern")


def test_labels_may_be_numbers_and_an_error_keeps_its_line(read, table):
    table = table.assign(site=np.repeat([7, 8], 20), day=[*range(0, 40, 2)] * 2)
    with pytest.raises(ValueError, match="each 'site'"):
        read(table.to_csv(index=False), x="day", y="v")
    assert read(table.to_csv(index=False), where={"site": 8}).index[-1] == 38
    spoiled = table.to_csv(index=False).replace(str(table["v"][25]), "oops")
    with pytest.raises(ValueError, match=r"line 27 .*'oops'"):
        read(spoiled, where="site=8")


def test_labels_that_take_turns_at_their_own_times_get_a_note(read, table):
    table["day"] += pd.to_timedelta(table.index, "min")
    (note,) = read(table.sort_values("day").to_csv(index=False)).attrs["notes"]
    assert "may hold a signal for each 'site'" in note


def test_a_rare_remark_or_a_row_without_x_makes_no_long_table(read):
    rows = [f"{t},{t * 7 % 5}," for t in range(20)]
    assert read("\n".join(["t,v,event", *rows, "19,3,stopped"])).size == 21  # a time repeats
    assert read("\n".join(["t,v,site", "-,-,all", *(row + "Oslo" for row in rows)])).size == 20


def test_a_remark_on_each_row_of_one_signal_is_no_label(read, table):
    table["day"] = pd.date_range("2024", periods=40)
    signal = read(table.to_csv(index=False))
    assert (signal.tolist(), signal.attrs["notes"]) == (table["v"].tolist(), ())
