"""Each view in a real browser, against the real server on loopback."""

import re
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import parse_qsl

import h5py
import imageio.v3 as iio
import nptdms
import numpy as np
import pandas as pd
import pytest
import sympy
import tifffile
from playwright.sync_api import expect

import quadlib as ql
import tasks
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.examples.real_data import PICTURES, RECORDS
from quadlib.examples.switching import fret_traces
from quadlib.files.pictures import video
from quadlib.suite.cli import main
from quadlib.suite.dashboard import Dashboard, fitting, paper, signal_methods, uploads
from quadlib.suite.reports.reproduce import committed_claims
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


def download(page, label, folder):
    with page.expect_download() as saved:
        page.get_by_role("button", name=f"Download {label}").click()
    saved.value.save_as(path := folder / saved.value.suggested_filename)
    return path


def visit(page, tab):
    page.locator(".bk-tab", has_text=tab).click()


def figures(page):
    return page.locator(".figures .figures")


def step_file(path, at):
    """A step after the sample `at`."""
    y = np.random.default_rng(at).normal(5.0 * (np.arange(60) > at), 0.1)
    pd.DataFrame({"t": np.arange(60), "y": y}).to_csv(path, index=False)
    return path


def test_a_typed_formula_its_code_and_its_url(view, open_page):
    page, other = view("approximate"), view("approximate")
    page.get_by_label("Method", exact=True).select_option("automatic")
    type_into(page, "f(x)", "floor(x)")
    expect(page.locator(".code pre")).to_contain_text("np.floor(x)")
    model = run_the_code_shown(page)["model"]
    assert model.jumps.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    expect(figures(page)).to_contain_text(f"coefficients{model.size}breakpoints")
    page.wait_for_function(f"{FIGURES}.length == 4")
    assert page.evaluate(f"{FIGURES}.some(f => f.y_range.start < -4 && f.y_range.end > 3)")
    page.wait_for_url(re.compile("floor"))
    expect(open_page(page.url).locator(".code pre")).to_have_text(
        page.locator(".code pre").inner_text()
    )
    assert "floor" not in other.locator(".code pre").inner_text()


def test_the_sparse_fit_is_on_offer(view):
    page = view("approximate&approximate.method=sparse&approximate.size=8")
    model = run_the_code_shown(page)["model"]
    assert "fit_sparse" in page.locator(".code pre").inner_text()
    expect(figures(page)).to_contain_text(f"relative error{model.error:.1e}")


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
        expect(figures(page)).to_contain_text(f"{draw.rmse(result.values):.1f}")
    expect(page.locator(".tables tr", has_text="Independent of f")).to_contain_text("no power")


def test_upload_columns_and_downloads(view, open_page, tmp_path):
    page = view("data")
    expect(page.locator(".tables table").first).to_contain_text("1898.5")
    assert run_the_code_shown(page)["result"].jumps["place"].tolist() == [1898.5]
    draw, path = examples.noisy_step(20), tmp_path / f"{HOSTILE}.csv"
    table = pd.DataFrame({"t": draw.x, "other": 1, HOSTILE: draw.y})
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    upload(page, path)
    expect(page.locator(".preview table")).to_contain_text(HOSTILE)
    page.get_by_label("y column").select_option(label=f"3: {HOSTILE}")
    expect(page.locator(".tables table").first).to_contain_text("140.5")
    saved = {label: download(page, label, tmp_path) for label in ("CSV", "Model", "Report")}
    expected = ql.denoise(draw.y).values
    np.testing.assert_allclose(pd.read_csv(saved["CSV"])["denoised"], expected)
    np.testing.assert_allclose(ql.load(saved["Model"])(draw.x), expected)
    report, missed = open_page("about:blank"), []
    report.on("requestfailed", lambda request: missed.append(request.url))
    report.goto(saved["Report"].as_uri())
    report.locator("canvas").first.wait_for()
    assert ("140.5" in report.inner_text("body"), missed) == (True, [])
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
    expect(page.locator(".tables")).to_contain_text("Rates per unit of x")
    page.get_by_label("More channels").select_option(label=f"3: {HOSTILE}")
    expect(page.locator(".tables table").first).to_contain_text(HOSTILE)
    type_into(page, "Least dwell", "1000")
    expect(page.locator(".message.error")).to_contain_text("longer than the whole record")
    assert page.locator("img").count() == 0


def test_several_files_are_pooled_into_rates(view, tmp_path, monkeypatch):
    page, paths = view("traces"), [tmp_path / f"{k}.csv" for k in range(4)]
    expect(figures(page)).to_contain_text("traces30")
    for path, trace in zip(paths, fret_traces(1, count=4).values(), strict=True):
        trace.rename(columns={"acceptor": HOSTILE}).to_csv(path)
    (broken := tmp_path / "broken.csv").write_text("no numbers here")
    type_into(page, "y columns", "2, 3")
    upload(page, [*paths, broken])
    expect(figures(page)).to_contain_text("traces4left out1")
    expect(page.locator(".message.warning")).to_contain_text("broken.csv")
    monkeypatch.chdir(tmp_path)
    rates = run_the_code_shown(page)["group"].rates
    expect(page.locator(".tables table").first).to_contain_text(f"{rates['rate'][0]:.4g}")
    pd.testing.assert_frame_equal(pd.read_csv(download(page, "Rates", tmp_path)), rates)
    assert page.locator("img").count() == 0


def test_a_bad_file_and_one_too_large_get_a_message(view, tmp_path):
    page = view("data")
    with (huge := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(201 * 10**6)
    upload(page, huge)
    expect(page.locator(".message.error")).to_contain_text("passes the limit of 200 MB")
    (vague := tmp_path / "vague.csv").write_text("1,5\n7,25\n3,5\n")
    upload(page, vague)
    expect(page.locator(".message.error")).to_contain_text("one number or two columns")
    expect(page.locator(".tables")).to_be_hidden()
    page.get_by_label("Delimiter").select_option(";")
    expect(figures(page)).to_contain_text("samples3")


def test_a_million_samples_are_thinned_and_zooming_brings_them_back(view, tmp_path, rng):
    page = view("data")
    y = rng.normal(np.arange(10**6) >= 600_000, 0.1)
    y.tofile(path := tmp_path / "long.txt", "\n", "%.18e")  # 25 MB, past one websocket message
    upload(page, path)
    expect(page.locator(".tables table").first).to_contain_text("599999.5")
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
    expect(figures(page)).to_contain_text(f"{HOSTILE}.tifshape6 × 20 × 30")
    index = (
        f"{FIGURES}.findLast(f => f.title.text == 'index').renderers[0].data_source.data.image[0]"
    )
    page.locator(".noUi-handle").press("Home")
    page.wait_for_function(f"{index}.length == 600 && {index}[2] != {index}[7]")
    np.testing.assert_array_equal(tifffile.imread(download(page, "Labels", tmp_path)), bar)
    (broken := tmp_path / "broken.tif").write_bytes(path.read_bytes()[:900])
    upload(page, broken)
    expect(page.locator(".message.error")).to_contain_text("truncated")
    expect(page.locator("canvas")).to_have_count(0)
    page.get_by_label("Image", exact=True).select_option("handwritten page")
    expect(page.get_by_text(PICTURES["handwritten page"].credit)).to_be_visible()
    expect(figures(page)).to_contain_text("shape172 × 448")


def test_a_claim_leads_to_its_figure_and_its_experiment(url, open_page):
    page = open_page(f"{url}?view=paper")
    expect(page.locator("table.claims tr")).to_have_count(len(committed_claims()))
    claim = page.locator("tr", has_text="exactly a root")
    claim.get_by_text("See the figure").click()
    expect(claim.locator("img")).to_have_js_property("naturalWidth", 700)
    claim.get_by_text("Try the experiment").click()
    expect(page.locator(".code pre")).to_contain_text("np.maximum(x, 0)")
    assert run_the_code_shown(page)["model"].error < 1e-7  # half the digits, where roots cross
    page.wait_for_url(re.compile("maximum"))
    page.go_back()
    page.locator("tr", has_text="eight moment conditions").get_by_text("Try the exp").click()
    expect(page.locator(".code pre")).to_contain_text("denoise_iterative")


def test_every_experiment_is_of_a_claim_and_has_settings_that_its_tab_takes():
    views = {view.key: view for view in Dashboard().views}
    claims = [each for each in committed_claims() if each["notebook"][:2] in paper.EXPERIMENTS]
    links = {paper.link(each["notebook"], each["claim"]) for each in claims}
    assert len(links - {None}) == len(links) == sum(map(len, paper.EXPERIMENTS.values()))
    for link in links:
        query = dict(parse_qsl(link[1:]))
        (view := views[query.pop("view")]).opened = False
        view.restore(query)
        for key, text in query.items():
            assert str(getattr(view, key.split(".")[1])).removesuffix(".0") == text


def test_the_files_that_are_listed_are_the_ones_pooled(view, tmp_path):
    page, traces = view("traces"), list(fret_traces(1, count=4).values())
    paths = [tmp_path / name for name in ("a/mol1.csv", "b/mol1.csv", "a/mol2.csv", "b/mol3.csv")]
    traces[3] = traces[3][["acceptor", "donor"]]
    for path, trace in zip(paths, traces, strict=True):
        path.parent.mkdir(exist_ok=True)
        trace.to_csv(path)
    upload(page, paths[:2])
    expect(figures(page)).to_contain_text("traces2left out0")
    visit(page, "Paper")
    expect(page.locator(".files")).to_have_count(0)
    visit(page, "Traces")
    upload(page, paths[1:])  # one of them a second time
    expect(page.locator(".files span")).to_have_text(
        ["mol1.csv", "mol1 (2).csv", "mol2.csv", "mol3.csv"]
    )
    expect(figures(page)).to_contain_text("traces4left out0")
    expect(page.locator(".status")).to_contain_text("not 'acceptor'; name each with “y column”")
    page.get_by_label("Remove mol1.csv").click()
    expect(figures(page)).to_contain_text("traces3left out0")
    rates = ql.denoise_traces([trace["donor"] for trace in traces[1:]]).rates
    pd.testing.assert_frame_equal(pd.read_csv(download(page, "Rates", tmp_path)), rates, rtol=1e-3)
    page.get_by_text("Remove all").click()
    expect(page.locator(".message.error")).to_contain_text("there is no file")
    expect(figures(page)).to_be_hidden()


def test_the_results_and_a_download_are_those_of_the_last_upload(view, tmp_path):
    page, paths = view("data"), {at: step_file(tmp_path / f"at{at}.csv", at) for at in (20, 40)}
    for at in 20, 40, 20:
        upload(page, paths[at])
        visit(page, "Paper")  # at once, while the file is on its way
        expect(page.locator(".files")).to_have_count(0)
        visit(page, "Your data")
        expect(page.locator(".files span")).to_have_text([f"at{at}.csv"])
        expect(page.locator(".tables table").first).to_contain_text(f"{at}.5")
    upload(page, paths[40])
    saved = download(page, "Changes", tmp_path)
    assert (saved.name, pd.read_csv(saved)["place"].tolist()) == ("at40.changes.csv", [40.5])


def test_a_lost_connection_is_told(open_page):
    with support.dashboard() as address:
        page = open_page(address)
        page.locator(".code pre").wait_for()
        expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.get_by_role("alert")).to_contain_text("connection to quadlib is lost")


def test_any_seed_is_drawn_or_refused_and_back_undoes_it(view):
    page = view("denoise")
    code, results = page.locator(".code pre"), page.locator(".results")
    type_into(page, "Seed", "20251224")
    expect(code).to_contain_text("seed=20251224")
    page.wait_for_url(re.compile("seed=20251224"))
    type_into(page, "Seed", "-1")
    expect(page.locator(".message.error")).to_contain_text("0 or more; got -1")
    expect(results).to_have_css("opacity", "0.3")
    page.wait_for_url(re.compile("seed=-1"))
    page.go_back()
    expect(page.get_by_label("Seed")).to_have_value("20251224")
    expect(results).to_have_css("opacity", "1")
    page.go_back()
    expect(code).to_contain_text("seed=0")
    page.go_forward()
    expect(code).to_contain_text("seed=20251224")


def test_options_for_reading_last_and_gaps_and_zones_are_shown(view, tmp_path):
    page, path = view("data&data.missing=-9999, ERR, OVER"), tmp_path / "run--x.csv"
    table = pd.read_csv(step_file(path, 20)).astype(object)
    table["t"] = pd.date_range("2024-03-01 09:00+09:00", periods=60, freq="h")
    table.loc[30:32, "y"] = -9999, "ERR", "OVER"
    table.to_csv(path, index=False)
    upload(page, path)
    expect(figures(page)).to_contain_text("gaps3")
    page.get_by_label("Record").select_option("Nile")
    expect(figures(page)).to_contain_text("nile.csv")
    page.get_by_label("Record").select_option("your file")
    expect(figures(page)).to_contain_text("gaps3")
    page.wait_for_function(f"""{FIGURES}.some(f => f.below[0].axis_label == "t (UTC)" &&
        f.renderers.slice(0, 2).every(line => line.data_source.data.y.some(isNaN)))""")
    assert pd.read_csv(download(page, "CSV", tmp_path))["x"][0] == "2024-03-01T00:00:00Z"
    type_into(page, "Missing", "")
    expect(page.locator(".message.error")).to_contain_text(re.compile("run--x.csv: .* “Missing”"))


def test_a_file_by_the_papers_methods(view, tmp_path, monkeypatch):
    page, x = view("data"), np.linspace(-1, 1, 400)
    pd.DataFrame({"x": x, "y": np.cos(x) * np.sign(x - 0.3)}).to_csv(
        tmp_path / "f.csv", index=False
    )
    upload(page, tmp_path / "f.csv")
    monkeypatch.chdir(tmp_path)
    functions = {label: own[0] for label, own in signal_methods.DENOISERS.items()}
    functions |= {label: fitting.METHODS[own][0] for label, own in signal_methods.FITS.items()}
    for label, function in functions.items():
        page.get_by_label("Method", exact=True).select_option(label)
        expect(page.locator(".code pre")).to_contain_text(
            re.compile(rf"f\.csv.*ql\.{function}\(", re.S)
        )
        with collected_warnings():
            names = run_the_code_shown(page)
        model = names.get("model") or names["result"].representation
        np.testing.assert_allclose(ql.load(download(page, "Model", tmp_path))(x), model(x))
        assert np.abs(model.jumps - 0.3).min() < 0.01
        expect(page.locator(".equation")).to_have_count(int(label in signal_methods.FITS))


def test_a_fit_tells_its_jumps_and_can_be_taken_away(view, tmp_path):
    page = view("approximate&approximate.formula=exp(x)*(x>0.25)&approximate.degree=0")
    expect(page.get_by_text("choose the method “automatic”")).to_be_visible()
    expect(figures(page)).not_to_contain_text("degree")
    page.get_by_label("Method", exact=True).select_option("automatic")
    expect(page.locator(".tables td").first).to_have_text("0.25")
    x = np.linspace(-3, 3, 7)
    model = ql.load(download(page, "Model", tmp_path))
    np.testing.assert_allclose(model(x), np.exp(x) * (x > 0.25), atol=1e-6)
    equation = sympy.sympify(download(page, "Equation", tmp_path).read_text())
    assert (
        abs(equation.lhs.subs({"x": 1, "f": np.e}))
        < 1e-6
        < abs(equation.lhs.subs({"x": 1, "f": 2}))
    )
    type_into(page, "From", "")
    expect(page.locator(".message.error")).to_contain_text("“From” must be a number")
    expect(page.locator(".results")).to_have_css("opacity", "0.3")
    expect(page.get_by_role("button", name="Download Model")).to_be_disabled()


def test_an_image_comes_back_in_its_own_type_and_layout(view, tmp_path, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, bar = view("images"), np.arange(30) > np.full((3, 20, 1), 14)
    colours = rng.normal(60 + 100 * bar, 3).astype(np.uint8)
    for name, image, axis, write, read in (
        ("a.png", colours[0].astype(np.uint16), "automatic", iio.imwrite, iio.imread),
        ("a.tif", colours[0].astype(np.int16), "automatic", tifffile.imwrite, tifffile.imread),
        ("a.npy", colours, "0", np.save, np.load),
    ):
        write(name, image)
        upload(page, name)
        page.get_by_label("Channel axis").select_option(axis)
        expect(figures(page)).to_contain_text(name)
        saved = read(download(page, "Image", tmp_path))
        assert (saved.dtype, saved.shape) == (image.dtype, image.shape)
    values = run_the_code_shown(page)["picture"].values
    np.testing.assert_array_equal(np.moveaxis(saved, 0, -1), values.round())


def test_each_format_that_needs_an_extra_is_set_up_and_read(view, tmp_path):
    assert {"formats", "video"} <= set(tasks.TASKS["dashboard"][0])
    page, y = view("data"), pd.read_csv(step_file(tmp_path / "a.csv", 20))["y"].to_numpy()
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["y"] = y
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("run", "y", y)])
    pd.DataFrame({"y": y}).to_parquet(tmp_path / "a.parquet")
    with np.printoptions():  # pyabf changes them
        from pyabf.abfWriter import writeABF1
    writeABF1(np.resize(y, (1, 3000)), str(tmp_path / "a.abf"), 1000)
    for name, samples in ("a.h5", 60), ("a.tdms", 60), ("a.parquet", 60), ("a.abf", 3000):
        upload(page, tmp_path / name)
        expect(figures(page)).to_contain_text(re.compile(f"{name}.*samples{samples}gaps"))
    film = np.full((6, 32, 32), 60, np.uint8) + np.uint8(100) * (np.arange(32) > 15)
    (tmp_path / "a.mp4").write_bytes(video.encoded(film, 10))
    visit(page, "Images")
    expect(figures(page)).to_contain_text("two materials")
    upload(page, tmp_path / "a.mp4")
    expect(figures(page)).to_contain_text("a.mp4shape6 × 32 × 32")


def test_nonsense_in_the_url_is_ignored_and_nothing_needs_a_sideways_scroll(view):
    nonsense = "approximate.degree=99&denoise.noise=nan&data.levels=x&data.example=x"
    page = view(f"approximate&{nonsense}", width=390)
    for tab, code in (
        ("Approximate", "degrees=(4, 4, 0)"),
        ("Denoise", "noisy_step(150.0"),
        ("Your data", "RECORDS['Nile']"),
        ("Images", "two materials"),
    ):
        page.locator(".bk-tab", has_text=tab).click()
        expect(page.locator(".code pre", has_text=code)).to_be_visible()
        page.locator("canvas:visible").first.wait_for()
        page.wait_for_function("document.documentElement.scrollWidth <= 390")
    expect(page.locator(".bk-tab", has_text="Paper")).to_be_in_viewport(ratio=1)
    page = view("images", width=900)
    page.wait_for_function(f"{FIGURES}.length == 4 && document.documentElement.scrollWidth <= 900")


def test_panel_serve_works_too(open_page):
    script = support.ROOT / "quadlib" / "suite" / "dashboard" / "app.py"
    with support.panel_serve(script) as address:
        expect(
            open_page(f"{address}/app?view=data").locator(".tables table").first
        ).to_contain_text("1898.5")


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


def test_the_limit_is_on_all_files_together(monkeypatch):
    monkeypatch.setattr(uploads, "MOST_MEGABYTES", 2)
    held = uploads.Uploads(several=True)
    held.receive("a", 1_500_000, 0, bytes(1_500_000))
    with pytest.raises(ValueError, match="b was not taken, as it passes the limit of 2 MB"):
        held.receive("b", 1_500_000, 0, bytes(10**6))
    assert list(held.files) == ["a"]
