import hashlib

import by_the_book
import numpy as np
import pytest
from support import ROOT

import splinecodec
from splinecodec import streaming

FOLDER = ROOT / "tests/vectors"
HASHES = {name: digest for digest, name in map(str.split, (FOLDER / "SHA256SUMS").read_text().splitlines())}


def load(name):
    """A stream and None, or a header and its packets."""
    data, parts = (FOLDER / name).read_bytes(), []
    while name.endswith(".packets") and data:
        end = 4 + int.from_bytes(data[:4], "little")
        parts.append(data[4:end])
        data = data[end:]
    return (parts[0], parts[1:]) if parts else (data, None)


def digest(samples):
    return hashlib.sha256(samples.astype("<f8").tobytes()).hexdigest()


@pytest.mark.parametrize("name", HASHES)
def test_every_path_decodes_the_frozen_vectors(core, name):
    data, packets = load(name)
    if packets:
        receiver = splinecodec.PacketDecoder(data, "float64")
        assert digest(np.concatenate([receiver.decode(packet) for packet in packets])) == HASHES[name]
    else:
        assert digest(splinecodec.decode(data, "float64")[0]) == HASHES[name]


def test_the_format_page_alone_decodes_them_and_they_use_every_feature():
    features = set()
    for name, expected in HASHES.items():
        samples, used = by_the_book.decode(*load(name))
        assert digest(samples) == expected, name
        features |= used
    assert features == {0, 1, 2, 3, 4, "cross", "pitch"}


def test_frozen_metadata_is_read():
    info = streaming.info(FOLDER / "metadata.splc")
    assert (info.channel_mask, info.chunks) == (3, ("LIST",))
