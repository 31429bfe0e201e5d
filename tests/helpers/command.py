"""Runs the command line in the test's own process."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

from repairplan.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["repairplan", *map(str, arguments)])
    unheard = mock.patch("repairplan.models.numerics.compiling.announce")  # it depends on which tests ran before
    with argv, unheard, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as end:
            return Outcome(end.code or 0, out.getvalue(), err.getvalue())
    return Outcome(0, out.getvalue(), err.getvalue())
