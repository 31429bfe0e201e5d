"""No figure offers to upload itself, however it is shown."""

import copy
import shutil

import plotly.graph_objects as go
import plotly.io as pio
import pytest
from playwright.sync_api import sync_playwright

from repairplan.plot import style

CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture
def figure():
    return style.new_figure("Title").add_scatter(y=[1, 2])


@pytest.mark.parametrize("show", ["show", "_ipython_display_"])
def test_a_notebook_is_told_to_hide_the_button(figure, monkeypatch, show):
    shown = []
    monkeypatch.setattr(pio.renderers, "default", "plotly_mimetype")
    monkeypatch.setattr(pio.renderers, "render_on_display", True)
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))
    getattr(copy.deepcopy(figure), show)()
    for bundle in (*shown, figure._repr_mimebundle_()):
        assert bundle["application/vnd.plotly.v1+json"]["config"]["showSendToCloud"] is False
    assert len(shown) == 1


def test_the_callers_own_settings_are_kept(figure):
    page = figure.to_html(config={"scrollZoom": True}, include_plotlyjs=False)
    assert '"showSendToCloud": false, "scrollZoom": true' in page


@pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
def test_a_page_has_no_button_with_a_changed_layout_nor_as_a_plain_copy(figure, tmp_path):
    path = tmp_path / "figures.html"
    plain_copy, not_ours = go.Figure(figure.to_dict()), go.Figure(data=figure.data)
    figure.update_layout(modebar_remove=["lasso"]).write_html(path, full_html=False)
    with path.open("a", encoding="utf-8") as file:
        for other in (plain_copy, not_ours):
            other.write_html(file, {"showSendToCloud": True}, full_html=False, include_plotlyjs=False)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET) as browser:
        page = browser.new_page(offline=True)
        page.goto(path.as_uri(), timeout=120_000)
        page.wait_for_function("document.querySelectorAll('.modebar').length == 3", timeout=120_000)
        ours, copied, theirs = (
            set(bar.locator("[data-title]").evaluate_all("all => all.map(button => button.dataset.title)"))
            for bar in page.locator(".modebar").all()
        )
    (upload,) = theirs - copied
    assert upload not in ours
    assert "Zoom" in ours
