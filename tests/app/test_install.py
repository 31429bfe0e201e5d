"""However it is installed, the package works outside the checkout and beside a host's own modules."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LINKED = ("models", "optim", "instances")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
BUILD = "from setuptools import build_meta as b; b.build_sdist('dist'); b.build_wheel('dist')"
# It runs without the site module, so that the copy under development stays out of reach.
HOST = """
import os, site, sys
installed, home, libraries = sys.argv[1:]
site.addsitedir(installed)
sys.path += libraries.split(os.pathsep)
import models, optim, repairplan
assert models.OWNER == optim.OWNER == "host"
result = repairplan.solve(repairplan.example("kaptyukh"))
result.save("report.html")
assert all(home in module.__file__ for name, module in sys.modules.items() if name.startswith("repairplan"))
print(result.departments.cost)
"""


def run(*arguments, **options):
    ended = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def checkout(source, *, links):
    """Copy the project as git would check it out. Without links, git writes each one's target into a file."""
    for folder in ("src", *LINKED):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info", *LINKED)
        )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    for name in LINKED:
        link, target = source / "src" / "repairplan" / name, f"../../{name}"
        if not links:
            link.write_text(target, encoding="utf-8")
        elif (ROOT / "src" / "repairplan" / name).is_symlink():
            link.symlink_to(target, target_is_directory=True)
        else:
            pytest.skip("this checkout has no symbolic links")
    return source


def assert_works(site, home):
    (host := site.with_name("host")).mkdir()
    for name in ("models", "optim"):
        (host / f"{name}.py").write_text('OWNER = "host"', encoding="utf-8")
    libraries = os.pathsep.join(path for path in sys.path if path.endswith("-packages"))
    environment = os.environ | {"PYTHONPATH": ""}
    assert run(sys.executable, "-S", "-c", HOST, site, home, libraries, cwd=host, env=environment) == "141.0\n"


def test_the_wheel_and_the_sdist_hold_each_file_once(tmp_path):
    source = checkout(tmp_path / "source", links=True)
    files = [path for folder in ("src", *LINKED) for path in (source / folder).rglob("*") if path.is_file()]
    files = sorted({path.resolve().relative_to(source.resolve()).as_posix() for path in files})
    run(sys.executable, "-c", BUILD, cwd=source)
    (sdist,), (wheel,) = source.glob("dist/*.tar.gz"), source.glob("dist/*.whl")
    with tarfile.open(sdist) as archive:
        packed = [entry.name.partition("/")[2] for entry in archive if not entry.isdir()]
    assert sorted(name for name in packed if name.startswith(("src/repairplan/", *LINKED))) == files
    with zipfile.ZipFile(wheel) as archive:
        packed = [name for name in archive.namelist() if ".dist-info/" not in name]
        archive.extractall(site := tmp_path / "site")
    assert sorted(packed) == sorted(f"repairplan/{name.removeprefix('src/repairplan/')}" for name in files)
    assert_works(site, site)


def test_a_git_url_installs_without_symbolic_links(tmp_path):
    source, site = checkout(tmp_path / "source", links=False), tmp_path / "site"
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
        run("git", *step, cwd=source)
    run(*PIP, "install", *OFFLINE, "--target", site, f"git+{source.as_uri()}")
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"bin", "repairplan"}
    assert_works(site, site)


def test_an_editable_install_works_without_symbolic_links(tmp_path):
    source, site = checkout(tmp_path / "source", links=False), tmp_path / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, "--editable", source)
    assert_works(site, source)
