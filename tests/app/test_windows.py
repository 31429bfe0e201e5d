"""What Windows does differently with arguments and files, emulated."""

import errno
import io
import os
import stat
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from helpers.command import command

import repairplan
from repairplan.examples import example_path
from repairplan.writers.atomic import write_atomically

PLAN = example_path("kaptyukh")


def denied():
    return PermissionError(errno.EACCES, "Permission denied")


def test_brackets_in_a_name_are_no_wildcard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan[1].toml").write_bytes(PLAN.read_bytes())
    Path("plan1.toml").write_bytes(example_path("morozov").read_bytes())
    Path("out2.json").write_text("another's")
    for name, module in list(sys.modules.items()):
        if name in ("click.core", typer.core.__name__):
            monkeypatch.setattr(module, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert command("solve", "plan[1].toml", "-o", "out[2].json").code == 0
    assert Path("out2.json").read_text() == "another's"
    assert "departments" in Path("out[2].json").read_text(encoding="utf-8")


@pytest.mark.parametrize("arguments", [["solve"], ["simulate"], ["sweep", "--vary", "cycle_hours=20,30"]])
def test_a_workbook_that_excel_holds_open_is_found_before_solving(tmp_path, monkeypatch, arguments):
    held, real_open = tmp_path / "plan.xlsx", io.open
    held.write_bytes(b"open in Excel")

    def shared_for_reading(file, mode="r", *args, **kwargs):
        if file in (held, str(held)) and set(mode) & set("wa+"):
            raise denied()
        return real_open(file, mode, *args, **kwargs)

    monkeypatch.setattr(io, "open", shared_for_reading)
    code, out, err = command(*arguments, PLAN, "-o", held)
    assert (code, out) == (2, "")
    assert "Close it if it is open in Excel" in err
    assert [(path, path.read_bytes()) for path in tmp_path.iterdir()] == [(held, b"open in Excel")]


def test_a_read_only_folder_is_found_before_solving(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise denied()

    monkeypatch.setattr(Path, "touch", refuse)
    assert command("solve", PLAN, "-o", tmp_path / "plan.json")[:2] == (2, "")


def test_a_read_only_destination_leaves_no_draft(tmp_path, monkeypatch):
    """Windows neither replaces nor deletes a read-only file."""

    def unless_read_only(action):
        def act(*paths):
            if not os.stat(paths[-1]).st_mode & stat.S_IWRITE:
                raise denied()
            action(*paths)

        return act

    target = tmp_path / "plan.json"
    target.write_text("kept")
    target.chmod(stat.S_IREAD)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", unless_read_only(os.replace))
        patch.setattr(os, "unlink", unless_read_only(os.unlink))
        with pytest.raises(repairplan.InputError, match="read-only"):
            write_atomically(target, b"new")
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "kept")]
