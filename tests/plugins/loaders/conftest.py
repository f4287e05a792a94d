import pytest
from support import SAMPLES

from splinecodec import streaming


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """The samples as lossless streams."""
    folder = tmp_path_factory.mktemp("loaders") / "corpus"
    assert not streaming.encode_folder(SAMPLES, folder, lossless=True).failed
    return folder
