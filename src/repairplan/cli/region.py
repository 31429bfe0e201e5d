"""The separators that a spreadsheet on this machine expects in a CSV file."""

import importlib
import locale
import sys


def csv_marks() -> tuple[str, str]:
    """Return the list separator and the decimal mark of the regional settings."""
    separator, decimal = _windows_marks() if sys.platform == "win32" else ("", _locale_decimal())
    if decimal == ",":
        return ";", ","
    return (";" if separator == ";" else ","), "."


def _windows_marks() -> tuple[str, str]:
    winreg = importlib.import_module("winreg")  # only Windows has it
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as settings:
            return winreg.QueryValueEx(settings, "sList")[0], winreg.QueryValueEx(settings, "sDecimal")[0]
    except OSError:
        return ",", "."


def _locale_decimal() -> str:
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "")
        return str(locale.localeconv()["decimal_point"])
    except locale.Error:  # the environment names a locale that is not installed
        return "."
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
