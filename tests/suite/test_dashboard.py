"""Each view in a real browser, against the real server on loopback."""

import socket
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import tifffile
from playwright.sync_api import expect

import quadlib as ql
from quadlib import examples
from quadlib.real_data import PICTURES, RECORDS
from quadlib.suite.cli import main
from quadlib.suite.dashboard import file_view
from quadlib.suite.reports.reproduce import committed_claims
from quadlib.switching_examples import fret_traces
from tests import support
from tests.support import FIGURES

expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def url():
    with support.dashboard() as address:
        yield address


@pytest.fixture
def view(url, open_page):
    def opener(name, **options):
        page = open_page(f"{url}?view={name}", **options)
        page.locator(".code pre").wait_for()
        return page

    return opener


def type_into(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def run_the_code_shown(page):
    exec(page.locator(".code pre").inner_text(), names := {})
    return names


def upload(page, path):
    page.locator("input[type=file]").set_input_files(path)


def test_a_typed_formula_its_code_and_its_url(view, open_page):
    page, other = view("approximate"), view("approximate")
    page.get_by_label("Method", exact=True).select_option("automatic")
    type_into(page, "f(x)", "floor(x)")
    expect(page.locator(".code pre")).to_contain_text("np.floor(x)")
    model = run_the_code_shown(page)["model"]
    assert model.jumps.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    expect(page.locator(".figures .figures")).to_contain_text(f"coefficients{model.size}degree")
    page.wait_for_function(f"{FIGURES}.length == 4")
    assert page.evaluate(f"{FIGURES}.some(f => f.y_range.start < -4 && f.y_range.end > 3)")
    expect(open_page(page.url).locator(".code pre")).to_have_text(
        page.locator(".code pre").inner_text()
    )
    assert "floor" not in other.locator(".code pre").inner_text()


def test_the_sparse_fit_is_on_offer(view):
    page = view("approximate&approximate.method=sparse&approximate.size=8")
    model = run_the_code_shown(page)["model"]
    assert "fit_sparse" in page.locator(".code pre").inner_text()
    expect(page.locator(".figures .figures")).to_contain_text(f"relative error{model.error:.1e}")


def test_bad_formulas_get_a_message_and_the_page_lives_on(view):
    page = view("approximate")
    for text, message in (
        (f"'{HOSTILE}'", HOSTILE),
        ("log(x)", "is nan at x"),
        ("sin(", "no formula"),
    ):
        type_into(page, "f(x)", text)
        expect(page.locator(".message.error")).to_contain_text(message)
    page.get_by_label("Function", exact=True).select_option("oscillation")
    expect(page.locator(".message.warning")).to_contain_text("unresolved")


def test_the_papers_cases_beside_the_automatic_method(view):
    page = view("denoise")
    page.get_by_label("Case", exact=True).select_option("2: noise on the equation")
    type_into(page, "Seed", "3")
    expect(page.locator(".code pre")).to_contain_text("noisy_manifold(5000.0, seed=3)")
    names, draw = run_the_code_shown(page), examples.noisy_manifold(5000, 3)
    for result in names["paper"], names["automatic"]:
        expect(page.locator(".figures .figures")).to_contain_text(f"{draw.rmse(result.values):.1f}")
    expect(page.locator(".tests tr", has_text="Independent of f")).to_contain_text("no power")


def test_upload_columns_and_downloads(view, tmp_path):
    page = view("data")
    expect(page.locator(".jumps table").first).to_contain_text("1898.5")
    assert run_the_code_shown(page)["result"].jumps["place"].tolist() == [1898.5]
    draw, path = examples.noisy_step(20), tmp_path / f"{HOSTILE}.csv"
    table = pd.DataFrame({"t": draw.x, "other": 1, HOSTILE: draw.y})
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    upload(page, path)
    expect(page.locator(".preview table")).to_contain_text(HOSTILE)
    page.get_by_label("y column").select_option(label=f"3: {HOSTILE}")
    expect(page.locator(".jumps table").first).to_contain_text("140.5")
    saved = {}
    for label in "CSV", "Model", "Report":
        with page.expect_download() as download:
            page.get_by_text(f"Download {label}").click()
        saved[label] = Path(download.value.path())
    expected = ql.denoise(draw.y).values
    np.testing.assert_allclose(pd.read_csv(saved["CSV"])["denoised"], expected)
    np.testing.assert_allclose(ql.load(saved["Model"])(draw.x), expected)
    assert "140.5" in saved["Report"].read_text("utf-8")
    assert page.locator("img").count() == 0
    expect(view("data").locator(".figures .figures")).to_contain_text("nile.csv")
    page.get_by_label("Record").select_option("sunspots")  # it has no third column
    expect(page.get_by_text(RECORDS["sunspots"].credit)).to_be_visible()
    assert run_the_code_shown(page)["signal"].index[[0, -1]].tolist() == [1700, 2008]


def test_channels_their_histograms_and_what_the_user_knows(view, tmp_path, rng):
    page, state = view("data"), np.cumsum(rng.random(400) < 0.15) % 2
    table = pd.DataFrame(rng.normal(np.outer(state, [8, -8])), columns=["donor", HOSTILE])
    table.rename_axis("t").to_csv(path := tmp_path / "pair.csv")
    upload(page, path)
    expect(page.locator(".preview table")).to_contain_text("donor")
    page.get_by_label("y column").select_option(label="2: donor")
    expect(page.locator(".code pre")).to_contain_text("y='donor'")
    wide = "figure => Bokeh.index.find_one(figure).frame.bbox.width > 700"
    page.wait_for_function(f"{FIGURES}.filter({wide}).length == 4")
    expect(page.locator(".jumps")).to_contain_text("Rates per unit of x")
    page.get_by_label("More channels").select_option(label=f"3: {HOSTILE}")
    expect(page.locator(".jumps table").first).to_contain_text(HOSTILE)
    type_into(page, "Least dwell", "1000")
    expect(page.locator(".message.error")).to_contain_text("longer than the whole record")
    assert page.locator("img").count() == 0


def test_several_files_are_pooled_into_rates(view, tmp_path, monkeypatch):
    page, paths = view("traces"), [tmp_path / f"{k}.csv" for k in range(4)]
    expect(page.locator(".figures .figures")).to_contain_text("traces30")
    for path, trace in zip(paths, fret_traces(1, count=4).values(), strict=True):
        trace.rename(columns={"acceptor": HOSTILE}).to_csv(path)
    (broken := tmp_path / "broken.csv").write_text("no numbers here")
    type_into(page, "y columns", "2, 3")
    upload(page, [*paths, broken])
    expect(page.locator(".figures .figures")).to_contain_text("traces4left out1")
    expect(page.locator(".message.warning")).to_contain_text("broken.csv")
    monkeypatch.chdir(tmp_path)
    rates = run_the_code_shown(page)["group"].rates
    expect(page.locator(".rates table").first).to_contain_text(f"{rates['rate'][0]:.4g}")
    with page.expect_download() as download:
        page.get_by_text("Download Rates").click()
    pd.testing.assert_frame_equal(pd.read_csv(download.value.path()), rates)
    assert page.locator("img").count() == 0


def test_a_bad_file_and_one_too_large_get_a_message(view, tmp_path):
    page = view("data")
    with (huge := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(201 * 10**6)
    upload(page, huge)
    expect(page.get_by_text("Maximum file size is 200 MB").first).to_be_attached()
    (vague := tmp_path / "vague.csv").write_text("1,5\n7,25\n3,5\n")
    upload(page, vague)
    expect(page.locator(".message.error")).to_contain_text("one number or two columns")
    assert page.locator(".jumps table").count() == 0
    page.get_by_label("Delimiter").select_option(";")
    expect(page.locator(".figures .figures")).to_contain_text("samples3")


def test_a_million_samples_are_thinned_and_zooming_brings_them_back(view, tmp_path, rng):
    page = view("data")
    y = rng.normal(np.arange(10**6) >= 600_000, 0.1)
    y.tofile(path := tmp_path / "long.txt", "\n", "%.18e")  # 25 MB, past one websocket message
    upload(page, path)
    expect(page.locator(".jumps table").first).to_contain_text("599999.5")
    points = f"{FIGURES}[0].renderers[0].data_source.get_length()"
    page.wait_for_function(f"{points} > 1000 && {points} < 5000")
    page.evaluate(f"""const figure = {FIGURES}[0];
        figure.x_range.setv({{start: 599900, end: 600100}});
        Bokeh.index.find_one(figure).trigger_ranges_update_event()""")
    page.wait_for_function(f"{points} == 202")


def test_images_zoom_together_and_a_film_has_frames(view, tmp_path, rng):
    page = view("images")
    assert run_the_code_shown(page)["picture"].representation.degree == 2
    page.wait_for_function(f"{FIGURES}.length == 4")
    assert page.evaluate(f"new Set({FIGURES}.map(figure => figure.x_range)).size") == 1
    bar = np.arange(30) // 5 == np.arange(6)[:, None, None] + np.zeros((20, 1))
    tifffile.imwrite(path := tmp_path / f"{HOSTILE}.tif", rng.normal(9 * bar))
    upload(page, path)
    expect(page.locator(".figures .figures")).to_contain_text(f"{HOSTILE}.tifshape6 × 20 × 30")
    index = (
        f"{FIGURES}.findLast(f => f.title.text == 'index').renderers[0].data_source.data.image[0]"
    )
    page.locator(".noUi-handle").press("Home")
    page.wait_for_function(f"{index}.length == 600 && {index}[2] != {index}[7]")
    with page.expect_download() as download:
        page.get_by_text("Download Labels").click()
    np.testing.assert_array_equal(tifffile.imread(download.value.path()), bar)
    (broken := tmp_path / "broken.tif").write_bytes(path.read_bytes()[:900])
    upload(page, broken)
    expect(page.locator(".message.error")).to_contain_text("truncated")
    expect(page.locator("canvas")).to_have_count(0)
    page.get_by_label("Image", exact=True).select_option("handwritten page")
    expect(page.get_by_text(PICTURES["handwritten page"].credit)).to_be_visible()
    expect(page.locator(".figures .figures")).to_contain_text("shape172 × 448")


def test_the_claims_are_listed(url, open_page):
    expect(open_page(f"{url}?view=paper").locator("table.claims tr")).to_have_count(
        len(committed_claims())
    )


def test_nonsense_in_the_url_is_ignored_and_a_tablet_needs_no_sideways_scroll(view):
    nonsense = "approximate.degree=99&denoise.noise=nan&data.levels=x&data.example=x"
    page = view(f"approximate&{nonsense}", width=768)
    for tab, code in (
        ("Approximate", "degrees=(4, 4, 0)"),
        ("Denoise", "noisy_step(150.0"),
        ("Your data", "RECORDS['Nile']"),
        ("Images", "two materials"),
    ):
        page.locator(".bk-tab", has_text=tab).click()
        expect(page.locator(".code pre", has_text=code)).to_be_visible()
        page.locator("canvas:visible").first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_panel_serve_works_too(open_page):
    script = support.ROOT / "quadlib" / "suite" / "dashboard" / "app.py"
    with support.panel_serve(script) as address:
        expect(open_page(f"{address}/app?view=data").locator(".jumps table").first).to_contain_text(
            "1898.5"
        )


def test_a_port_in_use_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["dashboard", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "change --address or --port" in capsys.readouterr().err


def test_only_named_origins_may_connect():
    def status(port, origin):
        headers = {
            "Connection": "Upgrade",
            "Upgrade": "websocket",
            "Sec-WebSocket-Key": "A" * 22 + "==",
            "Sec-WebSocket-Version": "13",
            "Origin": f"http://{origin}",
        }
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", "/ws", headers=headers)
            with connection.getresponse() as response:
                return response.status

    command = "quadlib", "dashboard", "--port", 0, "--no-browser", "--allow-origin", "LAB-PC:8080"
    with support.process(*command, ready=r"http://\S+:(\d+)") as (_, port):
        assert [status(int(port[1]), f"lab-pc:{each}") for each in (8080, 8081)] == [101, 403]


def test_the_server_drops_an_upload_as_it_passes_the_limit(monkeypatch):
    monkeypatch.setattr(file_view, "MOST_MEGABYTES", 2)
    dropper, said = file_view._Dropper(), []
    dropper.refused = said.append
    for chunk in range(1, 6):
        data = {"name": "a", "type": "", "chunk": chunk, "total_chunks": 5, "data": bytes(10**6)}
        dropper._process_event(SimpleNamespace(event_name="upload_event", data=data))
        assert sum(map(len, dropper._file_buffer.get("a", ()))) <= 2 * 10**6
    assert (said, dropper.value) == (["the file is over the limit of 2 MB"], {})
