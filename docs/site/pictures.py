"""Redraw the manual's two pictures from the reports of the shipped examples. It needs Chromium on the PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

import repairplan

DOCS = Path(__file__).resolve().parents[1]
QUIET = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]


def report_of(example: str, browser: Browser, folder: Path) -> Page:
    """Solve an example, and open its report."""
    path = folder / f"{example}.html"
    repairplan.solve(repairplan.example(example), time_limit=None).save(path)
    page = browser.new_page(viewport={"width": 860, "height": 680}, device_scale_factor=1.5, offline=True)
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")
    return page


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        front = report_of("brigade", browser, Path(folder)).locator("#support-1")
        front.screenshot(path=DOCS / "front.png", style="figcaption { padding: 0.8rem 0 0 0.8rem; }")
        report_of("bus-depot", browser, Path(folder)).screenshot(path=DOCS / "report.png")


if __name__ == "__main__":
    main()
