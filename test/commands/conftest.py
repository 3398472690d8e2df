"""The command line in this process, which costs no imports, and one short flight."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest import mock

import pytest

from sinsgps_ros.cli import main


@pytest.fixture(scope="session")
def command():
    def call(*arguments):
        out, err = io.StringIO(), io.StringIO()
        argv = mock.patch("sys.argv", ["sinsgps", *map(str, arguments)])
        with argv, redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            main()
        return SimpleNamespace(status=ended.value.code, out=out.getvalue(), err=err.getvalue())

    return call


@pytest.fixture(scope="session")
def simulated(command, tmp_path_factory):
    """A new folder with 40 s in the air, unless the options say otherwise."""

    def write(*options, in_flight=True):
        folder = tmp_path_factory.mktemp("simulated") / "flight"
        done = command("simulate", "--out", folder, "--duration", 40, *["--in-flight"] * in_flight, *options)
        assert done.status == 0, done.err
        return folder

    return write
