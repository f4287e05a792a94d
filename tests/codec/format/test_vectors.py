import json

import frozen
import numpy as np
import pytest
from support import speech, split_stream

from splinecodec import PacketDecoder, PacketEncoder, streaming
from splinecodec._format import CHECK, PAGE, Framing, Reader, SeekTable, SourceHash, parse_header
from splinecodec.plugins._chunks import decode_chunk


@pytest.mark.parametrize("name", frozen.HASHES)
def test_every_path_decodes_the_frozen_vectors(core, name):
    assert frozen.digest(frozen.decoded(name)) == frozen.HASHES[name]


def test_every_vector_has_a_hash():
    assert {path.name for path in frozen.FOLDER.iterdir() if path.suffix in (".splc", ".packets")} == set(frozen.HASHES)


def test_frozen_metadata_is_read():
    info = streaming.info(frozen.FOLDER / "metadata.splc")
    assert (info.channel_mask, info.chunks) == (3, ("LIST",))


def test_the_frozen_fingerprint_knows_its_source_again(core):
    stream = frozen.load("records-check.splc")[0]
    reader, expected = Reader(), SourceHash(parse_header(stream))
    assert CHECK in [record.kind for record in reader.feed(stream)]
    expected.add(speech()[0][16000:18500, None])
    assert reader.source_hash == expected.digest()


@pytest.mark.parametrize("name", ["records-seek.splc", "records-seek-lossless.splc"])
def test_a_frozen_seek_table_leads_to_each_page(name):
    stream = frozen.load(name)[0]
    table = SeekTable.find(Framing(parse_header(stream)), stream)
    pages = {record.position: data for record, data in split_stream(stream)[1] if record.kind == PAGE}
    assert len(pages) == 20
    for position, page in pages.items():
        offset, first, stop = table.locate(position, position + 1, lambda at, size: stream[at : at + size])
        assert stream[offset:].startswith(pages[first])
        assert page in stream[offset:stop]
        assert stop - offset < len(stream) / 5


def test_a_frozen_chunk_gets_its_fill_value_back():
    chunk = decode_chunk(frozen.load("records-fill.splc")[0])
    assert np.flatnonzero(chunk == -9999).tolist() == [*range(100, 150), *range(800, 900)]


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
