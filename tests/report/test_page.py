"""What the report's file holds, without a browser."""

import json
import re
from typing import ClassVar

from helpers.report import awkward, timed_out

import repairplan
from repairplan.models.results.records import Summary
from repairplan.models.results.tables import Column, Table
from repairplan.report.document import render_document
from repairplan.report.page import render_page


class Stores(Summary):
    title: ClassVar[str] = "Stores"

    def headline(self):
        return ["Buy <more>."]

    def tables(self):
        return [Table("bins", "Bins", [Column("name", "Bin", "text")], [[f"</script>{at}"] for at in range(100)])]


def test_a_saved_result_gives_the_same_page(tmp_path):
    awkward().save(tmp_path / "result.json")
    assert render_page(repairplan.load_result(tmp_path / "result.json")) == render_page(awkward())


def test_the_policy_allows_no_request_and_only_the_pages_own_scripts():
    page = render_page(awkward()).decode()
    policy = re.search('Content-Security-Policy" content="(.*?)"', page)[1].replace("&#39;", "'")
    sources = {name: allowed for name, *allowed in map(str.split, policy.split(";"))}
    assert sources["default-src"] == ["'none'"]
    assert [source[:8] for source in sources["script-src"]] == ["'sha256-"] * 2
    assert sources["img-src"] == ["data:", "blob:"]


def test_a_page_with_no_figure_leaves_plotly_out_and_says_that_the_run_is_unknown():
    page = render_page(timed_out())
    assert len(page) < 50_000
    assert b"not recorded" in page


def test_a_new_kind_of_summary_needs_no_code_here():
    page = render_document("Depot", {"stores": Stores()}, {}).decode()
    assert "Buy &lt;more&gt;." in page
    rows = json.loads(re.search('<script type="application/json">(.*?)</script>', page)[1])
    assert rows == Stores().table().rows
