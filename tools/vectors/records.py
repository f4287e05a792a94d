"""The vectors of the check record, the seek table, and a chunk's fill value."""

from unittest import mock

from support import speech

import splinecodec
from splinecodec._format import records, seek_table, writer
from splinecodec._stream import encode_with_metadata
from splinecodec.plugins._chunks import encode_chunk

VOICE = speech()[0][16000:]


def with_seek_table(**options):
    """Twenty small pages, which an encoder would give no table. Here the points are dense, and four fill a record."""
    pack_points = records.Framing.seek_points

    def seek_points(framing, data, offset, next_point):
        with mock.patch.object(framing, "_native", None):
            return pack_points(framing, data, offset, next_point)

    with (
        mock.patch.object(records.Framing, "seek_points", seek_points),
        mock.patch.object(records, "_POINT_SPACING", 400),
        mock.patch.object(seek_table, "POINTS_PER_RECORD", 4),
        mock.patch.object(writer, "SHORT_STREAM", 0),
    ):
        return splinecodec.encode(VOICE[:5900], 300, **options)


def chunk():
    samples = VOICE[:900].copy()
    samples[100:150] = samples[800:] = -9999
    return encode_chunk(samples, {"samplerate": 8000}, -9999)


def vectors():
    yield "records-check.splc", encode_with_metadata(VOICE[:2500, None], 1000, {}, [(b"note", b"any data")])
    yield "records-seek.splc", with_seek_table()
    yield "records-seek-lossless.splc", with_seek_table(lossless=True)
    yield "records-fill.splc", chunk()
