"""Run mypy on the source. It cannot follow the package-dir mapping, so it gets a copy laid out as installed."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

root = Path(__file__).resolve().parents[1]
config = root / "pyproject.toml"
folders = tomllib.loads(config.read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
with tempfile.TemporaryDirectory() as scratch:
    for package, folder in folders.items():
        shutil.copytree(root / folder, Path(scratch, *package.split(".")), ignore=shutil.ignore_patterns("__pycache__"))
    mypy = [sys.executable, "-m", "mypy", "--config-file", config, "--cache-dir", root / ".mypy_cache"]
    sys.exit(subprocess.run([*mypy, "-p", "repairplan"], cwd=scratch, check=False).returncode)
