"""Installed from a wheel or a git URL, the package works outside the checkout and beside a host's own modules."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
HOST = """
import sys, models, optim, repairplan
assert models.OWNER == optim.OWNER == "host"
result = repairplan.solve(repairplan.example("kaptyukh"))
result.save("report.html")
assert all(sys.argv[1] in module.__file__ for name, module in sys.modules.items() if name.startswith("repairplan"))
print(result.departments.cost)
"""


def run(*arguments, **options):
    ended = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_solves_and_reports(route, tmp_path):
    source, site, host = tmp_path / "source", tmp_path / "site", tmp_path / "host"
    for folder in ("src", "models", "optim", "instances"):
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        for step in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
            run("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--target", site, package)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"bin", "repairplan"}
    host.mkdir()
    for name in ("models", "optim"):
        (host / f"{name}.py").write_text('OWNER = "host"')
    assert run(sys.executable, "-c", HOST, site, cwd=host, env=os.environ | {"PYTHONPATH": str(site)}) == "141.0\n"
