"""The examples in docstrings and in the manual run, and the manual's links lead somewhere."""

import doctest
import functools
import importlib
import re
import shlex
import shutil
from pathlib import Path
from unittest import mock

import pytest
from helpers.command import command
from helpers.shipped import NAMES, solved

import repairplan
from repairplan import solving

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
PACKAGES = {"src/repairplan": "repairplan", "models": "repairplan.models", "optim": "repairplan.optim"}
MODULES = [
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(".__init__")
    for folder, package in PACKAGES.items()
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    pattern = r'^```(python|console|\w+ title="\S+")\n(.*?)^```'
    return re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


def check_transcript(text):
    """Run each ``$ repairplan`` line. What follows it must be in its output, in order; ``...`` leaves a gap.

    Numbers may be off by 2%, since a seeded search can round differently on another processor.
    """
    transcript = re.findall(r"^\$ repairplan (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", ""), re.MULTILINE)
    assert transcript
    for line, shown in transcript:
        code, out, err = command(*shlex.split(line, comments=True))
        assert code == 0 or (code in (2, 3) and shown), err
        rest = " ".join((out + err).split())
        for part in (" ".join(part.split()) for part in shown.split("...")):
            found = re.search(f"({NUMBER})".join(map(re.escape, re.split(NUMBER, part))), rest)
            assert found, f"{part}\nis not in\n{rest}"
            assert numbers(found.groups()) == pytest.approx(numbers(re.findall(NUMBER, part)), rel=0.02)
            rest = rest[found.end() :]


@functools.cache
def shipped_instances():
    return [repairplan.example(name) for name in NAMES]


@pytest.fixture
def examples_solved_once(monkeypatch):
    """Several pages solve the same shipped network, which is slow. The first result serves for all."""
    solve = solving.solve

    def solve_or_recall(instance, **options):
        if options.get("seed") or options.get("progress") or instance not in shipped_instances():
            return solve(instance, **options)
        with mock.patch.object(solving, "solve", solve):
            return solved(NAMES[shipped_instances().index(instance)])

    monkeypatch.setattr(solving, "solve", solve_or_recall)


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=page_name)
@pytest.mark.usefixtures("examples_solved_once")
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "instances", "instances")
    names = {"__name__": "__main__"}
    for kind, text in blocks(page):
        if kind == "console":
            check_transcript(text)
        elif kind != "python":
            Path(kind.split('"')[1]).write_text(text, encoding="utf-8")
        elif text.startswith(">>> "):
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
        else:
            exec(compile(text, page_name(page), "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
