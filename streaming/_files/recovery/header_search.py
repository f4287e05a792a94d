"""Finds the header of a stream that is damaged at its start: by mending it, searching for it, or guessing it.

Each record's checksum starts from the header's. So an intact page tells the right header from the
wrong ones, with a chance of one in 2³² for each of those, and its length hints at the sample rate.
"""

import contextlib
import itertools
from collections.abc import Iterator

from splinecodec import DataError, OptionError
from splinecodec._format import HEAD_BYTES, MAGIC, PAGE, START_BYTES, SYNC, Framing, Header, header_size, parse_header
from splinecodec._options import DEFAULT_FRAME_MS, Options, make_header
from splinecodec._samples import SUBTYPES, Shape, frame_length

from ..stream_file import StreamFile

GUESSED = "the header is destroyed; the pages' checksums show which settings it had"
_MAX_MENDED_BYTES = 2**13
# Where a record's head has its kind and its three numbers, and what follows the payload.
_KIND, _POSITION, _COUNT, _LENGTH, _CRC_BYTES = 2, slice(3, 11), slice(11, 14), slice(14, 17), 4
_PAGES_TRIED = 3  # since some may be damaged inside
_LEAST_TRIES, _BYTES_WORTH_A_TRY = 500, 4  # A small file is not worth the whole search, which takes seconds.
_RATES = 8000, 11025, 16000, 22050, 32000, 44100, 48000, 96000
_LAYOUTS = [
    *itertools.product((1, 2), ("PCM_16", "PCM_24", "FLOAT", "PCM_U8", "PCM_32", "DOUBLE")),
    *itertools.product(range(3, 9), ("PCM_16", "PCM_24", "FLOAT")),
]
_EFFORTS = "normal", "fastest", "best", "fast"
_SIZES: list[Options] = [
    {},
    {"lossless": True},
    *(Options(bits=bits) for bits in range(2, 13)),
    *(Options(kbps=kbps) for kbps in (12, 16, 20, 24, 32, 40, 48, 56, 64, 80, 96, 128, 160, 192, 256, 320)),
    *(Options(sqnr_db=db) for db in range(10, 65, 5)),
]


def find_header(file: StreamFile) -> tuple[Header, int, str | None]:
    """The header, the byte at which it starts, and what was wrong with it. No page can be read without it."""
    try:
        return file.header_at(0), 0, None
    except DataError:
        data = bytearray(file.read(0, _MAX_MENDED_BYTES))
        suspects = max(START_BYTES, header_size(data)) if data.startswith(MAGIC) else len(MAGIC)
        for bit in range(8 * min(suspects, len(data))):
            data[bit // 8] ^= 1 << bit % 8
            with contextlib.suppress(DataError):
                fault = f"a bit of the header is flipped, in byte {bit // 8}; its checksum shows which"
                return parse_header(data), 0, fault
            data[bit // 8] ^= 1 << bit % 8
        for offset in file.headers(1, file.size):
            return file.header_at(offset), offset, f"the header is not at the start of the file, but at byte {offset}"
        if guessed := guess_header(file, 0, file.size):
            return guessed, 0, GUESSED
        if not data.startswith(MAGIC) and any(_likely_pages(file, 0, file.size)):
            raise DataError(
                "it holds the pages of a .splc stream, but their header is lost and was unusual; get an intact copy"
            ) from None
        raise


def guess_header(file: StreamFile, start: int, stop: int) -> Header | None:
    """The header under which the pages amid these bytes are intact, if it is among the usual ones."""
    middle = (start + stop) // 2
    likely = itertools.chain(_likely_pages(file, middle, stop), _likely_pages(file, start, middle))
    if pages := list(itertools.islice(likely, _PAGES_TRIED)):
        tries = _LEAST_TRIES + file.size // _BYTES_WORTH_A_TRY
        for header in itertools.islice(_usual_headers(max(count for count, _ in pages)), tries):
            framing = Framing(header)
            if any(framing.read(record, 0)[0] for _, record in pages):
                return header
    return None


def _likely_pages(file: StreamFile, start: int, stop: int) -> Iterator[tuple[int, memoryview]]:
    """The samples and the bytes of each page after which a record follows on in time."""
    for offset in file.places(SYNC, start, stop):
        head = file.read(offset, HEAD_BYTES)
        position, count, length = (int.from_bytes(head[part], "little") for part in (_POSITION, _COUNT, _LENGTH))
        if count and head[_KIND] == PAGE:
            size = HEAD_BYTES + length + _CRC_BYTES
            following = file.read(offset + size, HEAD_BYTES)
            if following.startswith(SYNC) and int.from_bytes(following[_POSITION], "little") == position + count:
                yield count, memoryview(file.read(offset, size))


def _usual_headers(count: int) -> Iterator[Header]:
    """Those whose pages have this many samples, or half as many in a recording, the likeliest first."""
    rates = [rate for rate in dict.fromkeys([*_RATES, count]) if count in _page_lengths(rate)]
    for options, (channels, subtype), effort, rate in itertools.product(_SIZES, _LAYOUTS, _EFFORTS, rates):
        for packets in False, True:  # Stored streams may also have the modes that these options give to packets.
            with contextlib.suppress(OptionError):
                yield make_header(rate, channels, {**options, "effort": effort}, subtype, packets=packets)


def _page_lengths(rate: int) -> tuple[int, int]:
    shape = Shape(rate, 1, frame_length(rate, DEFAULT_FRAME_MS), SUBTYPES["PCM_16"])
    return shape.page_length, shape.page_length // shape.frame_length // 2 * shape.frame_length
