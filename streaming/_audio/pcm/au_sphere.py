"""The headers of two formats without chunks: Sun's AU and NIST SPHERE.

".snd" | header size | audio size | coding | samplerate | channels, each a big-endian u32 | any text

"NIST_1A", the header's size, lines such as "sample_rate -i 16000", and "end_head", all as text
"""

from __future__ import annotations

import re
import struct

from splinecodec._samples import CODINGS

from ..library_io import Span
from ..packing import linear_coding
from ..source import check_layout
from ..tags import chunk_name
from .container import Container, Layout, is_placeholder, unsupported_samples

_AU_CODINGS = {1: "ULAW", 2: "PCM_S8", 3: "PCM_16", 4: "PCM_24", 5: "PCM_32", 6: "FLOAT", 7: "DOUBLE", 27: "ALAW"}
_AU_CODING_NAMES = {23: "G.721", 24: "G.722", 25: "G.723", 26: "G.723"}
_AU_ADPCM_BITS = {23: 4, 25: 3, 26: 5}
_AU_HEADER_BYTES = 24
_SPHERE_LAWS = {b"ulaw": "ULAW", b"mu-law": "ULAW", b"alaw": "ALAW"}
_SPHERE_FIELD = re.compile(rb"^(\w+) +-\w+ +(\S+)", re.MULTILINE)


class Au(Container):
    """Sun's and NeXT's AU, and its little-endian form."""

    name, suffix = "AU", ".au"

    def _read_header(self) -> Layout:
        if len(head := self.file.at(self.start, _AU_HEADER_BYTES)) < _AU_HEADER_BYTES:
            raise self.cut_in_header()
        self._order = ">" if head[:4] == b".snd" else "<"
        size, self.declared, coding, samplerate, channels = struct.unpack_from(self._order + "5I", head, 4)
        check_layout(samplerate, channels)
        self.audio_start = self.start + max(size, _AU_HEADER_BYTES)
        self.size_is_known, self._adpcm_bits = not is_placeholder(self.declared), _AU_ADPCM_BITS.get(coding)
        if coding not in _AU_CODINGS:
            return Layout(samplerate, channels, _AU_CODING_NAMES.get(coding, f"number {coding}"))
        return Layout(samplerate, channels, CODINGS[_AU_CODINGS[coding]], self._order == ">")

    def with_true_sizes(self, audio_bytes: int) -> list[Span]:
        size = struct.pack(self._order + "I", min(audio_bytes, 2**32 - 1))
        return self._with_fields({self.start + 8: size}, audio_bytes)

    def true_length(self, audio_bytes: int, decoded: int) -> int:
        return 8 * audio_bytes // self._adpcm_bits if self._adpcm_bits else decoded


class Sphere(Container):
    """NIST SPHERE, the format of many speech corpora."""

    name, suffix = "NIST SPHERE", ".sph"

    def _read_header(self) -> Layout:
        size = b"".join(self.file.at(self.start, 24).split()[1:2])
        if not size.isdigit() or not 16 < int(size) <= 2**20:
            raise self._damaged_header("it does not state its size")
        if len(text := self.file.at(self.start, int(size))) < int(size):
            raise self.cut_in_header()
        fields = dict(_SPHERE_FIELD.findall(text.split(b"end_head")[0]))

        def number(name: bytes, default: int = 0) -> int:
            digits = fields.get(name, b"").split(b".")[0][:18]
            return int(digits) if digits.isdigit() else default

        samplerate, channels, coding = number(b"sample_rate"), number(b"channel_count", 1), fields.get(b"sample_coding")
        check_layout(samplerate, channels)
        self.audio_start, self.size_is_known = self.start + int(size), False
        order, width = fields.get(b"sample_byte_format", b"01"), number(b"sample_n_bytes", 2)
        if coding not in (None, b"pcm", *_SPHERE_LAWS) or not order.isdigit():
            self.declared = 2**62
            name = chunk_name((coding or b"") + b" " + (b"" if order.isdigit() else order))
            return Layout(samplerate, channels, "Shorten" if "shorten" in name else name)
        if not (linear := CODINGS[_SPHERE_LAWS[coding]] if coding in _SPHERE_LAWS else linear_coding(width)):
            raise unsupported_samples(8 * width, is_float=False)
        self.declared = number(b"sample_count") * channels * linear.width
        self.size_is_known = self.declared > 0
        return Layout(samplerate, channels, linear, not order.startswith(b"0"))
