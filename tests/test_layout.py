"""The source stays easy to search."""

import collections
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_no_class_name_is_used_twice():
    files = {path.resolve() for folder in ("src", "models", "optim") for path in (ROOT / folder).rglob("*.py")}
    homes = collections.defaultdict(list)
    for path in sorted(files):
        for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE):
            homes[name].append(path.relative_to(ROOT).as_posix())
    assert "Instance" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
