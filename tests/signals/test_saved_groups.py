"""A group of traces as JSON, and the pickles that commit 1159293 wrote."""

import gzip
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib.examples.switching import fret_traces, traces
from quadlib.suite.cli import main
from tests.signals.test_rates import RATES

DATA = Path(__file__).parent.parent / "data"


def test_a_saved_group_comes_back_whole(tmp_path):
    ys = traces(0, RATES, [0, 5], 5, 200)
    ys[1][20:30] = np.nan
    times = pd.date_range("2024", periods=300, freq="ms")
    keys = ["=a", ("cell", 2), 3, 0.5, "data"]
    given = {key: pd.Series(y, times[: y.size]) for key, y in zip(keys, ys, strict=True)}
    with pytest.warns(ql.QuadlibWarning, match="left out 1"):
        group = ql.denoise_traces(given | {"empty": []})
    group.save(tmp_path / "group.json")
    loaded = ql.load(tmp_path / "group.json")
    assert (list(loaded), loaded.skipped) == (keys, group.skipped)
    for name in "rates", "levels", "segments":
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(group, name), check_exact=True)
    for key in keys:
        np.testing.assert_array_equal(loaded[key].residual, group[key].residual)
        pd.testing.assert_frame_equal(loaded[key].changes, group[key].changes)
    np.testing.assert_array_equal(loaded.apply(given[3]).values, group.apply(given[3]).values)


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file["traces"][0].pop("branch"),
        lambda file: file["traces"][0]["levels"].update(data="AAAA"),
        lambda file: file["traces"][0]["y"].update(type="|O"),
        lambda file: file["traces"][0].update(branch=file["traces"][1]["levels"]),
        lambda file: file.update(rates=3),
    ],
)
def test_a_damaged_group_is_refused(damage, tmp_path):
    ql.denoise_traces(traces(0, RATES, [0, 5], 2, 200)).save(path := tmp_path / "group.json")
    damage(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="it is damaged"):
        ql.load(path)


@pytest.mark.parametrize("name", ["channels", "timed"])
def test_a_released_pickle_is_upgraded_whole(name, tmp_path):
    old, new = tmp_path / "old.pickle", tmp_path / "new.json"
    old.write_bytes(gzip.decompress((DATA / f"group_{name}.pickle.gz").read_bytes()))
    with pytest.raises(ValueError, match="quadlib upgrade"):
        ql.load(old)
    assert main(["upgrade", str(old), str(new)]) == 0
    group, expected = ql.load(new), json.loads((DATA / "groups.json").read_text())[name]
    np.testing.assert_array_equal(group.rates, expected["rates"])
    np.testing.assert_allclose(group.levels.iloc[:, :3], expected["levels"], 1e-12)
    assert group.segments["branch"].tolist() == expected["branches"]
    for result, values in zip(group.values(), expected["values"], strict=True):
        np.testing.assert_allclose(result.values[::40], values, atol=0.02)
    if name == "channels":
        assert list(group.skipped) == ["empty"]
        again = group.apply(fret_traces(count=5)["molecule 2"].iloc[:100])
        assert np.mean(again.branch == group["molecule 2"].branch) > 0.97
    assert main(["upgrade", str(old), str(old)]) == 2


def test_upgrading_runs_nothing_from_the_file(tmp_path, capsys):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    old = tmp_path / "old.pickle"
    for content, reason in (pickle.dumps(Trap()), "no pickled group"), (b"\x80\x04", "complete"):
        old.write_bytes(content)
        assert main(["upgrade", str(old), str(tmp_path / "new.json")]) == 2
        assert reason in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [old]
