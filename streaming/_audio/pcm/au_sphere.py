"""The headers of two formats without chunks: Sun's AU and NIST SPHERE.

".snd" | header size | audio size | coding | samplerate | channels, each a big-endian u32 | any text

"NIST_1A", the header's size, lines such as "sample_rate -i 16000", and "end_head", all as text
"""

import re
import struct

from splinecodec._samples import CODINGS

from ..tags import chunk_name
from .container import Container, is_placeholder

_AU_CODINGS = {1: "ULAW", 2: "PCM_S8", 3: "PCM_16", 4: "PCM_24", 5: "PCM_32", 6: "FLOAT", 7: "DOUBLE", 27: "ALAW"}
_AU_ADPCM_BLOCKS = {23: (1, 2), 25: (3, 8), 26: (5, 8)}
_AU_HEADER_BYTES = 24
_SPHERE_LAWS = {b"ulaw": "ULAW", b"mu-law": "ULAW", b"alaw": "ALAW"}
_SPHERE_FIELD = re.compile(rb"^(\w+) +-\w+ +(\S+)", re.MULTILINE)


class Au(Container):
    """Sun's and NeXT's AU, and its little-endian form."""

    name, suffix = "AU", ".au"

    def _read_header(self) -> None:
        if len(head := self.file.at(self.start, _AU_HEADER_BYTES)) < _AU_HEADER_BYTES:
            raise self.header_error()
        self.big_endian = head[:4] == b".snd"
        size, self.declared, coding, samplerate, channels = struct.unpack(">4x5I" if self.big_endian else "<4x5I", head)
        self._set_layout(samplerate, channels)
        self.audio_start = self.start + max(size, _AU_HEADER_BYTES)
        self.size_is_known = not is_placeholder(self.declared)
        self._size_fields = [range(self.start + 8, self.start + 12)]
        self.coding, self._coded_block = _AU_CODINGS.get(coding, f"number {coding}"), _AU_ADPCM_BLOCKS.get(coding)


class Sphere(Container):
    """NIST SPHERE, the format of many speech corpora."""

    name, suffix = "NIST SPHERE", ".sph"

    def _read_header(self) -> None:
        size = b"".join(self.file.at(self.start, 24).split()[1:2])
        if not size.isdigit() or not 16 < int(size) <= 2**20:
            raise self.header_error("is damaged: its header does not state its size")
        if len(text := self.file.at(self.start, int(size))) < int(size):
            raise self.header_error()
        fields = dict(_SPHERE_FIELD.findall(text.split(b"end_head")[0]))

        def number(name: bytes, default: int = 0) -> int:
            digits = fields.get(name, b"").split(b".")[0][:18]
            return int(digits) if digits.isdigit() else default

        self._set_layout(number(b"sample_rate"), number(b"channel_count", 1))
        coding, order = fields.get(b"sample_coding", b"pcm"), fields.get(b"sample_byte_format", b"01")
        self.audio_start, self.big_endian = self.start + int(size), not order.startswith(b"0")
        if coding not in (b"pcm", *_SPHERE_LAWS) or not order.isdigit():
            self.coding, self.declared, self.size_is_known = chunk_name(b"%s (%s)" % (coding, order)), 2**62, False
            return
        if coding in _SPHERE_LAWS:
            self.coding = _SPHERE_LAWS[coding]
        else:
            self._set_linear(number(b"sample_n_bytes", 2))
        self.declared = number(b"sample_count") * self.channels * CODINGS[self.coding].width
        self.size_is_known = self.declared > 0
