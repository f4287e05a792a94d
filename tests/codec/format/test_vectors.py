import json

import frozen
import numpy as np
import pytest
from support import split_stream

from splinecodec import PacketDecoder, PacketEncoder, streaming


@pytest.mark.parametrize("name", frozen.HASHES)
def test_every_path_decodes_the_frozen_vectors(core, name):
    assert frozen.digest(frozen.decoded(name)) == frozen.HASHES[name]


def test_every_vector_has_a_hash():
    assert {path.name for path in frozen.FOLDER.iterdir() if path.suffix in (".splc", ".packets")} == set(frozen.HASHES)


def test_frozen_metadata_is_read():
    info = streaming.info(frozen.FOLDER / "metadata.splc")
    assert (info.channel_mask, info.chunks) == (3, ("LIST",))


@pytest.mark.parametrize(
    "agreed", json.loads((frozen.FOLDER / "agreed.json").read_text()), ids=lambda row: str(row["options"])
)
def test_the_same_options_always_give_the_same_header_and_open_stored_packets(agreed):
    header = PacketEncoder(agreed["samplerate"], agreed["channels"], **agreed["options"]).header
    assert header.hex() == agreed["header"]
    if name := agreed.get("packets"):
        receiver = PacketDecoder(header, "float64")
        assert frozen.digest(np.concatenate(list(map(receiver.decode, frozen.load(name)[1])))) == frozen.HASHES[name]


@pytest.mark.parametrize("name", ["strides-rate.splc", "strides-quality.splc"])
def test_the_pages_of_these_vectors_have_every_stride(name):
    # A page opens with choice(5): its first four bytes, over a fifth of the range.
    _, records = split_stream(frozen.load(name)[0])
    assert [int.from_bytes(record.payload[:4]) // ((2**32 - 1) // 5) for record, _ in records[:-1]] == [0, 1, 2, 3, 4]
