"""Inputs that are in memory, or come from standard input."""

import io
import json
import subprocess
import sys

import pytest
import tomli_w
from helpers.files import HEADER, ROWS, csv_text, fund, with_csv

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.readers.instance import load
from repairplan.writers.template import write_template

EXPECTED = Instance.from_dict(fund())
TEXTS = {
    "json": json.dumps(fund()),
    "toml": "# Spares, 2024; draft\n" + tomli_w.dumps(fund()),
    "csv": csv_text([HEADER, *ROWS]),
    "declared csv": "sep=;\n" + csv_text([HEADER, *ROWS], ";"),
}


class Trickle:
    """A stream that gives a few bytes at a time, as a socket does."""

    def __init__(self, data):
        self.stream = io.BytesIO(data)

    def read(self, size):
        return self.stream.read(min(size, 7))


@pytest.mark.parametrize("kind", [*TEXTS, "workbook"])
@pytest.mark.parametrize("holder", [bytes, bytearray, io.BytesIO, Trickle])
def test_each_kind_of_file_is_told_by_its_content(kind, holder):
    content = TEXTS[kind].encode("utf-16") if kind in TEXTS else write_template(EXPECTED)
    assert load(holder(content)) == EXPECTED


def test_a_text_stream_is_read_whatever_encoding_is_stated_and_stays_open():
    stream = io.StringIO(TEXTS["toml"].replace("gearbox", "Wał"))
    assert load(stream, encoding="cp1250").exchange_fund.items[0].name == "Wał"
    assert not stream.closed


def test_such_an_input_reads_no_other_file_even_if_it_was_opened_beside_one(tmp_path, monkeypatch):
    path = with_csv(tmp_path, TEXTS["csv"])
    monkeypatch.chdir(tmp_path)
    with (
        path.open("rb") as file,
        pytest.raises(InputError, match=r"^plan\.toml: exchange_fund\.items: .* reads no files"),
    ):
        load(file)


@pytest.mark.parametrize(
    ("source", "message"), [(b"", "is empty"), ({}, "got a dict"), (b"nonsense", "not valid TOML|header")]
)
def test_a_bad_input_is_told_its_cause(source, message):
    with pytest.raises(InputError, match=message):
        load(source)


def test_an_endless_stream_is_refused_at_the_limit():
    class Endless:
        def read(self, size):
            return b" " * size

    with pytest.raises(InputError, match="too large"):
        load(Endless())


def test_the_command_reads_standard_input():
    command = [sys.executable, "-m", "repairplan", "check", "-"]
    done = subprocess.run(command, input=TEXTS["toml"].encode(), capture_output=True, check=True)
    assert b"exchange_fund: items (2 rows)" in done.stdout
