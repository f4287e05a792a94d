import subprocess

import pytest

from splinecodec.cli import main


@pytest.fixture
def command(capsysbinary):
    """Runs the command in this process, and returns what `support.run` does."""

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        out, err = capsysbinary.readouterr()
        return subprocess.CompletedProcess(words, status, out, err.decode())

    return run
