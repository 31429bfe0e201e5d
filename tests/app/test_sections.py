"""A section is declared in one place."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from repairplan import result
from repairplan.models import instance
from repairplan.models.sections import SECTIONS, imported


def test_a_declaration_is_all_that_a_new_section_needs(tmp_path):
    script = Path(__file__).parent / "stores" / "use.py"
    ended = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("section", SECTIONS.values(), ids=SECTIONS)
def test_what_a_section_names_exists_and_type_checkers_know_it(section):
    places = section.solver, section.result, section.simulation, *section.figures
    assert all(callable(imported(place)) for place in places if place)
    for module, kind in (instance, section.inputs), (result, imported(section.result)):
        source = Path(module.__file__).read_text(encoding="utf-8")
        assert re.search(rf"{section.name}: {kind.__name__} \| None", source)
