"""The report as a reader meets it: opened from disk in Chromium."""

import contextlib
import re
import shutil
from dataclasses import replace

import pytest
from helpers.report import AWKWARD, TITLE, awkward, infeasible, many_items, timed_out
from playwright.sync_api import expect, sync_playwright

from repairplan.models.sections import SECTIONS

CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
PATIENCE_MS = 120_000
FIGURES = [
    "Repair demand by labour band",
    "Machines put out of action, by cause",
    "What availability the spares buy",
    "Cost against stock",
    "Probability of clearing a cycle, against departments",
    "What readiness each level of spending buys",
    "Readiness over time",
    "Which units fall in which zone",
    "Where failed machines go",
    "Departments at each site",
    "Predicted beside simulated",
]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
expect.set_options(timeout=PATIENCE_MS)


# Not for the whole session: playwright holds the thread's event loop, which the notebooks' tests need.
@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Return a context that opens a result's report, and fails on any console message, error or request."""

    @contextlib.contextmanager
    def open_report(result):
        path = tmp_path_factory.mktemp("report") / "report.html"
        result.save(path)
        noise, requests = [], []
        with browser.new_page(viewport={"width": 1100, "height": 800}) as page:
            page.set_default_timeout(PATIENCE_MS)
            page.on("console", lambda message: message.type in ("error", "warning") and noise.append(message.text))
            page.on("pageerror", noise.append)
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]")
            yield page
        assert noise == []
        assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [path.as_uri()]

    flags = [*QUIET, "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
        yield open_report


@pytest.fixture(scope="module")
def page(opened):
    with opened(awkward()) as page:
        yield page


def figure(page, title):
    return page.locator("figure", has=page.get_by_role("heading", name=title, exact=True))


def point_at(page, mark):
    """Plotly listens on a sheet above its marks, so move the mouse there rather than hover over the element."""
    mark.evaluate("mark => mark.scrollIntoView({block: 'center'})")
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)


def test_it_opens_with_the_brief_and_contents_that_lead_to_every_chapter(page):
    result = awkward()
    first = page.locator("main > section").first
    lines = [str(line) for lines in result.brief().parts.values() for line in lines]
    assert first.locator(".part p").all_inner_texts() == lines
    chapters = page.locator("main > section").evaluate_all("parts => parts.map(part => `#${part.id}`)")
    assert page.locator("nav ol > li > a").evaluate_all("links => links.map(link => link.hash)") == chapters[1:]
    for link in page.locator("nav ul a").all():
        assert page.locator(link.get_attribute("href")).inner_text().strip().startswith(link.inner_text())
    assert result.demand.warnings[0].message in page.locator("#warnings").inner_text()
    assert result.run.versions["repairplan"] in page.locator("footer").inner_text()


def test_every_figure_is_drawn(page):
    assert page.locator("figure h3").all_inner_texts() == [*FIGURES[2:-1], *FIGURES[:2], FIGURES[-1]]  # plans first
    for title in FIGURES:
        assert figure(page, title).locator(".point, .js-line, .sankey-link").count() > 0, title


def test_every_table_is_there_with_its_rates_and_simulation(page):
    for key, summary in awkward().summaries().items():
        shown = page.locator(f"#{key} table").evaluate_all("tables => tables.map(table => table.ariaLabel)")
        assert sorted(shown) == sorted(table.title for table in summary.tables() if table.rows and not table.appendix)
    assert {"derived_rates", "simulation"} <= awkward().summaries().keys()


def test_names_stay_text_in_the_page(page):
    assert page.title() == page.locator("h1").inner_text() == TITLE
    assert page.locator("#demand table").first.locator("td:first-child").all_inner_texts() == list(AWKWARD)
    assert page.locator("b, i").count() == 0


@pytest.mark.parametrize("title", [FIGURES[at] for at in (1, 3, 4, 7, 8, 9)])
def test_names_stay_text_in_the_figures(page, title):
    labels = figure(page, title).locator("svg text").all_text_contents()
    assert set(AWKWARD) <= set(labels)


def test_a_point_of_the_front_shows_its_policy_on_hover(page):
    front, service = figure(page, FIGURES[5]), awkward().service
    point_at(page, front.locator(".scatterlayer .trace").first.locator(".point").nth(1))
    brigades = service.front[1].centres[AWKWARD[0]].brigades
    expect(front.locator(".hovertext")).to_contain_text(f"{service.front[1].readiness:.2%} ready")
    expect(front.locator(".hovertext")).to_contain_text(
        re.compile(rf"<b>bold</b>: {brigades} field crews?, 30.0% to the centre, zone 130 km")
    )
    point_at(page, front.locator(".scatterlayer .trace").last.locator(".point"))
    expect(front.locator(".hovertext .line").first).to_have_text("Recommended")
    assert f"Recommended: {service.recommended.readiness:.2%}" in front.locator(".legend").text_content()


@pytest.mark.parametrize(("title", "marks"), [(FIGURES[7], ".bars .point path"), (FIGURES[8], ".sankey-link")])
def test_names_stay_text_on_hover(page, title, marks):
    drawn = figure(page, title)
    for mark, name in zip(drawn.locator(marks).all(), in_drawn_order(title), strict=True):
        point_at(page, mark)
        expect(drawn.locator(".hovertext .line").first).to_have_text(re.compile(f"^{re.escape(name)}"))


def in_drawn_order(title):
    if title == FIGURES[7]:
        return AWKWARD
    return [row.unit for row in sorted(awkward().allocation.assignments, key=lambda row: row.echelon)]


def test_a_figure_can_be_saved_as_a_picture(page):
    drawn = figure(page, FIGURES[0])
    drawn.hover()
    with page.expect_download() as download:
        drawn.locator(".modebar-btn").first.click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_on_paper_the_figures_fit_the_page(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 800})
    try:
        sizes = page.locator(".plot .main-svg").evaluate_all("all => all.map(svg => svg.getBoundingClientRect())")
        assert all(size["width"] == pytest.approx(680, abs=1) and size["height"] > 100 for size in sizes)
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert 5 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 20
    finally:
        page.set_viewport_size({"width": 1100, "height": 800})
        page.emulate_media(media="screen")


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_brief_prints_on_one_sheet(page, paper):
    page.evaluate("() => { window.print = () => {}; }")
    page.get_by_role("button", name="Print the brief").click()
    page.emulate_media(media="print")
    try:
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    finally:
        page.emulate_media(media="screen")
    assert page.locator(".alone").count() == 0


def test_a_long_list_starts_folded_and_prints_alone(opened):
    with opened(many_items(60)) as page:
        rows = page.locator("#list-1 tbody tr")
        expect(rows.first).to_be_hidden()
        page.locator("nav").get_by_role("link", name="Purchase list").click()
        page.evaluate("() => { window.print = () => {}; }")
        page.get_by_role("button", name="Print this list").click()
        page.emulate_media(media="print")
        expect(rows.last).to_be_visible()
        assert page.locator("table:visible, figure:visible, #brief:visible").count() == 1


def test_a_separate_study_is_folded_and_drawn_when_opened(opened, monkeypatch):
    monkeypatch.setitem(SECTIONS, "departments", replace(SECTIONS["departments"], whole_plan=True))
    with opened(awkward()) as page:
        assert page.locator("figure:visible h3").all_inner_texts() == [FIGURES[4], FIGURES[-1]]
        page.locator("#service .study > summary").click()
        front = figure(page, FIGURES[5])
        expect(front.locator(".point").first).to_be_visible()
        assert front.locator(".main-svg").first.bounding_box()["width"] == front.bounding_box()["width"]


def test_an_infeasible_result_says_why_and_still_fits_a_phone(opened):
    with opened(infeasible()) as page:
        reasons = [part.reason for part in infeasible().sections().values() if hasattr(part, "status")]
        assert all(reason in page.locator(".part").first.inner_text() for reason in reasons)
        assert "Closest" in figure(page, FIGURES[5]).locator(".legend").text_content()
        assert "Ceiling" in figure(page, FIGURES[4]).locator(".legend").text_content()
        page.set_viewport_size({"width": 375, "height": 700})
        expect(figure(page, FIGURES[5]).locator(".main-svg").first).to_have_attribute("width", "351")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_result_with_no_plan_has_words_and_no_figure(opened):
    with opened(timed_out()) as page:
        assert page.locator("#brief").inner_text().count("No plan was found in time.") == 4
        assert page.locator("figure").count() == 0


def test_ten_thousand_items_can_all_be_reached_in_a_small_page(opened):
    with opened(many_items(10_000)) as page:
        assert page.locator("*").count() < 5_000
        assert "the 9 items that cost most, of 10,000" in figure(page, "Cost against stock").inner_text()
        page.locator("summary", has_text="Stock by item").click()
        table = page.locator(".table", has=page.locator("[aria-label='Stock by item']"))
        names, status = table.locator("td:first-child"), table.get_by_role("status")
        expect(status).to_have_text("Showing 20 of 10,000 rows.")
        table.get_by_role("button").click()
        expect(names).to_have_count(220)

        for _ in ("up", "down"):
            table.get_by_role("columnheader", name="Cost a year").click()
        expect(names.first).to_have_text("part 9999")

        table.get_by_role("searchbox").fill("PART 7654")
        expect(names).to_have_text(["part 7654"])
        expect(table.get_by_role("button")).to_be_hidden()
