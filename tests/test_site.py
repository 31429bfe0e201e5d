"""The manual builds into a site that works from a folder, with no network."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import repairplan

ROOT = Path(__file__).resolve().parents[1]
CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
PATIENCE_MS = 120_000

pytestmark = pytest.mark.skipif(
    not (ROOT / "src" / "repairplan" / "models").is_dir(), reason="the reference needs the symbolic links"
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The build is strict, so a broken link or anchor fails it. The notebooks have tests of their own."""
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", str(folder)]
    environment = os.environ | {"RUN_NOTEBOOKS": "false", "PYTHONUTF8": "1"}
    ended = subprocess.run(build, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    assert ended.returncode == 0, ended.stderr
    return folder


def test_the_reference_has_every_public_name(site):
    pages = "".join(page.read_text("utf-8") for page in (site / "reference").glob("*.html"))
    names = [*repairplan.__all__, *(f"plot.{name}" for name in repairplan.plot.__all__)]
    assert [name for name in names if f'id="repairplan.{name}"' not in pages] == []


def test_the_reference_shows_examples_as_code_and_names_a_results_fields(site):
    pages = {page.stem: page.read_text("utf-8") for page in (site / "reference").glob("*.html")}
    assert [name for name, text in pages.items() if "<blockquote>" in text] == []
    assert "<code>repair_fund</code>" in pages["results"]


def test_no_page_loads_anything_from_the_web(site):
    pages = {page.name: page.read_text("utf-8") for page in site.rglob("*.html")}
    assert "size-a-store.html" in pages
    remote = r'<(?:script|link|img|iframe)[^>]+(?:src|href)="(?:https?:)?//'
    assert [name for name, text in pages.items() if re.search(remote, text)] == []


@pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
def test_search_works_from_a_folder(site):
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET) as browser:
        page = browser.new_page(offline=True)
        page.goto((site / "index.html").as_uri(), timeout=PATIENCE_MS)
        page.locator(".md-search__input").click()
        expect(page.locator(".md-search-result__meta")).to_contain_text("Type to start", timeout=PATIENCE_MS)
        page.keyboard.type("odometer")
        expect(page.locator(".md-search-result")).to_contain_text("Get rates from work orders", timeout=PATIENCE_MS)
