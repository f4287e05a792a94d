import frozen
import pytest

from splinecodec import streaming


@pytest.mark.parametrize("name", frozen.HASHES)
def test_every_path_decodes_the_frozen_vectors(core, name):
    assert frozen.digest(frozen.decoded(name)) == frozen.HASHES[name]


def test_every_vector_has_a_hash():
    assert {path.name for path in frozen.FOLDER.iterdir() if path.suffix in (".splc", ".packets")} == set(frozen.HASHES)


def test_frozen_metadata_is_read():
    info = streaming.info(frozen.FOLDER / "metadata.splc")
    assert (info.channel_mask, info.chunks) == (3, ("LIST",))
