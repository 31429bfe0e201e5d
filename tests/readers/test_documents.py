"""Encodings, and TOML and JSON as editors save them."""

import codecs
import json
import subprocess
import sys

import pytest
import tomli_w
from helpers.files import HEADER, ROWS, changed, csv_text, fund, only_fault, with_csv, write

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.readers.documents import read_json
from repairplan.readers.instance import load

CYRILLIC = [
    "двигун",
    "Коробка передач КамАЗ",
    "БТР-80",
    "Т-72",
    "Вісь",
    "бойові дії",
    "мiст заднiй",
    "№ 5",
    "АКБ 6СТ-190",
    "з'єднання",
]
WESTERN = ["boîte de vitesses", "Ölpumpe", "Größe", "Pièce à côté", "camión", "4×4", "cost in €", "a – b"]
ENCODED = [
    *(("Їжак é", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    *((name, "cp1251") for name in CYRILLIC),
    *((name, "cp1252") for name in WESTERN),
]


@pytest.mark.parametrize(("name", "encoding"), ENCODED)
def test_every_kind_of_text_file_is_read_in_every_encoding(name, encoding, tmp_path):
    data = fund(changed(name=name))
    paths = [
        with_csv(tmp_path, csv_text([HEADER, *changed(name=name)]).encode(encoding)),
        write(tmp_path / "whole.toml", tomli_w.dumps(data).replace("\n", "\r\n").encode(encoding)),
        write(tmp_path / "whole.json", json.dumps(data, ensure_ascii=False).encode(encoding)),
    ]
    assert [load(path) for path in paths] == [Instance.from_dict(data)] * 3


@pytest.mark.parametrize(
    "name",
    [
        "я".encode("cp1251"),
        "двигатель".encode("cp866"),
        "Двигатель".encode("koi8-r"),
        "boîte à ".encode() + "côté".encode("cp1252"),
        "Коробка ".encode() + "передач".encode("cp1251"),
    ],
)
def test_an_unclear_encoding_is_refused_with_its_line(name, tmp_path):
    fault = only_fault(write(tmp_path / "plan.toml", b'format = 1\nname = "' + name + b'"\n'))
    assert fault.startswith("plan.toml, line 2: the encoding is not UTF-8")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Wał korbowy", "Skrzynia biegów"]),
        ("cp1250", ["Łożysko", "Sprzęgło"]),
        ("cp1250", ["Převodovka", "Čerpadlo"]),
        ("cp1250", ["Sebességváltó", "Főtengely és hűtő"]),
        ("cp1250", ["Mjenjač", "Kočnica"]),
        ("cp1250", ["Pompă de apă", "Frână"]),
        ("cp1257", ["Pavarų dėžė", "Alkūninis velenas"]),
        ("cp1257", ["Dzinējs", "Pārnesumkārba"]),
        ("cp1257", ["Käigukast", "Šassii"]),
        ("cp1252", ["Pièce", "Pont arrière"]),
        ("cp1252", ["Køler", "Støddæmper"]),
    ],
)
def test_a_code_page_is_told_by_its_words_and_the_guess_is_reported(encoding, names, tmp_path):
    path = with_csv(tmp_path, csv_text([HEADER, *([name, *ROWS[0][1:]] for name in names)]).encode(encoding))
    guessed, stated = load(path), load(path, encoding=encoding)
    assert [item.name for item in guessed.exchange_fund.items] == names
    assert f"read as Windows-{encoding[2:]}" in guessed.warnings[0]
    assert (stated, stated.warnings) == (guessed, [])


def test_any_encoding_can_be_stated(tmp_path):
    path = with_csv(tmp_path, csv_text([HEADER, *changed(name="двигатель")]).encode("cp866"))
    assert load(path, encoding="cp866").exchange_fund.items[0].name == "двигатель"
    with pytest.raises(InputError, match="'rot13' is not an encoding"):
        load(path, encoding="rot13")


def test_names_that_look_the_same_are_the_same(tmp_path):
    path = with_csv(tmp_path, csv_text([HEADER, *changed(name="\u200bзадніи\u0306\xa0міст ")]))
    assert load(path).exchange_fund.items[0].name == "задній міст"


def test_quoted_values_are_read_as_cells(tmp_path):
    data = fund(changed(installed="40", mtbf_hours="2 000,5", min_fill_rate="95%"))
    assert load(write(tmp_path / "plan.json", json.dumps(data))) == Instance.from_dict(fund())


@pytest.mark.parametrize("dump", [json.dumps, tomli_w.dumps])
def test_the_extension_that_notepad_adds_does_no_harm(dump, tmp_path):
    assert load(write(tmp_path / "PLAN.TXT", dump(fund()))) == Instance.from_dict(fund())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", json.dumps({"exchange_fund": fund()["exchange_fund"]}), "a.json: format: this key is missing"),
        ("a.json", json.dumps(fund() | {"format": 2}), "Upgrade repairplan"),
        ("a.json", json.dumps(fund(changed(installed="1,234"))), "row 1 (gearbox), key installed: '1,234' is ambig"),
        ("a.json", '{"name": "x", "cost": 1, "cost": 2}', "the key 'cost' is a duplicate in the row 'x'"),
        ("a.json", "[1]", "An instance is an object"),
        ("a.json", '{\n"format": 1\n"name": "x"}', "a.json, line 3: this is not valid JSON"),
        ("a.json", '{"format": ' + "9" * 5000 + "}", "thousands of digits"),
        ("a.toml", "format = " + "9" * 5000, "thousands of digits"),
        ("a.toml", "format = 1\nbudget = 12,5", "with a decimal point"),
        ("a.toml", "format = 1\nname = “x”", "straight quotes"),
        ("a.toml", "format = 1\nitems = [\n", "a.toml, line 2: this is not valid TOML"),
        ("a.toml", 'format = 1\n[exchange_fund]\nitems = "x\\to.csv"', "Write / in place of \\"),
        ("a.toml", "format = 1\n[exchange_fund.items]\nname = 'a'", "[[double brackets]]"),
        ("a.toml", codecs.BOM_UTF8 + b"\n\xff", "a.toml, line 2: this is not valid UTF-8"),
        ("a.toml", b"PK\x03\x04", "this is a workbook"),
        ("a.toml", "", "the file is empty"),
        ("a.ods", "name", "Save it as one of those"),
        ("a.xlsx", "name", "this is not a workbook"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0", "password or the old .xls format"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_file_is_told_its_cause(name, content, message, tmp_path):
    assert message in only_fault(write(tmp_path / name, content))


def test_a_caller_can_set_the_size_limit_of_json(tmp_path):
    path = write(tmp_path / "result.json", '{"text": "' + "[" * 100 + '"}')
    assert read_json(path) == {"text": "[" * 100}
    with pytest.raises(InputError, match="too large"):
        read_json(path, max_bytes=50)


def test_text_files_are_read_without_importing_the_workbook_library(tmp_path):
    code = "import sys, repairplan; repairplan.load(sys.argv[1]); sys.exit('openpyxl' in sys.modules)"
    path = with_csv(tmp_path, csv_text([HEADER, *changed()]))
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 0
