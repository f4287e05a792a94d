import pytest
from wavs import Pipe


@pytest.fixture(params=["path", "pipe"])
def offer(request, tmp_path):
    """Makes an input of bytes: a file, or a pipe."""

    def as_file(data):
        (tmp_path / "input.wav").write_bytes(data)
        return tmp_path / "input.wav"

    return as_file if request.param == "path" else Pipe
