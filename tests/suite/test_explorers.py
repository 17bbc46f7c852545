"""A lesson's explorer in a real browser, with no network: in JupyterLab, and under panel serve."""

import shutil

import pytest
from playwright.sync_api import expect

import quadlib as ql
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.suite import explorers
from quadlib.suite.plots.frames import as_frames
from quadlib.suite.reports import catalog
from tests import support

expect.set_options(timeout=60_000)

LESSON = catalog.FOLDER / "04_denoise_small_noise.ipynb"
WITH_EXPLORER = [*catalog.shipped()[:7], catalog.find("13")]


def wait_for_the_draw(page, sigma):
    draw = examples.noisy_step(sigma)
    error = draw.rmse(ql.denoise_least_squares(draw.y).values)
    expect(page.locator(".figures .figures")).to_contain_text(f"least squares{error:.1f}")
    page.wait_for_function(
        f"{support.FIGURES}.some(f => f.renderers[0].data_source.data.f?.[0] == {draw.y[0]})"
    )


def check_that_it_follows_a_slider(page):
    wait_for_the_draw(page, sigma=30)
    page.locator(".noUi-handle").first.press("ArrowRight")
    wait_for_the_draw(page, sigma=35)


def test_panel_serve_gives_the_lesson_with_its_explorer(open_page):
    with support.panel_serve(LESSON) as address:
        page = open_page(f"{address}/{LESSON.stem}")
        check_that_it_follows_a_slider(page)
        heading, verdict = page.get_by_text("Many draws"), page.locator("blockquote").first
        expect(verdict).to_contain_text("Reproduced.")
        tops = [
            each.bounding_box()["y"]
            for each in (page.locator(".figures .figures"), heading, verdict)
        ]
        assert tops == sorted(tops)
        assert page.locator("p svg").count() > 5  # the formulas


def test_jupyterlab_gives_the_explorer(open_page, tmp_path):
    shutil.copy(LESSON, tmp_path)
    options = {
        "ip": "127.0.0.1",
        "port": (port := support.free_port()),
        "ServerApp.allow_root": True,
        "ServerApp.open_browser": False,
        "ServerApp.root_dir": tmp_path,
        "IdentityProvider.token": "test",
        "LabApp.expose_app_in_browser": True,
    }
    private = {
        f"JUPYTER_{each}_DIR": str(tmp_path / each) for each in ("CONFIG", "DATA", "RUNTIME")
    }
    with support.process(
        "jupyterlab",
        *(f"--{name}={value}" for name, value in options.items()),
        ready="is running at",
        env=support.without_show_mode() | private,
    ):
        page = open_page(f"http://127.0.0.1:{port}/lab/tree/{LESSON.name}?token=test")
        page.get_by_text("| Idle").wait_for()
        page.evaluate("""async () => {
            const notebook = jupyterapp.shell.currentWidget.content;
            notebook.activeCellIndex = 5;
            await jupyterapp.commands.execute("notebook:run-all-above");
            await notebook.scrollToItem(4, "start");
        }""")
        check_that_it_follows_a_slider(page)
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")


@pytest.mark.parametrize("lesson", WITH_EXPLORER, ids=lambda each: each.name)
def test_each_control_of_a_lesson_works_at_both_its_ends(lesson, monkeypatch):
    found = []
    monkeypatch.setattr(
        explorers, "explore", lambda *given, **controls: found.append((*given, controls))
    )
    namespace = {}
    for cell in lesson.document["cells"]:
        if cell["cell_type"] == "code" and not found:
            exec("".join(cell["source"]), namespace)
    ((experiment, controls),) = found
    for name, control in controls.items():
        for value in control if isinstance(control, list) else control[:2]:
            with collected_warnings():
                frames, numbers = experiment(**{name: value})
            assert as_frames(frames)[0].layers
            assert "nan" not in str(numbers)
