"""Measures a stream that exists already, or any codec's file, against its source."""

from __future__ import annotations

import dataclasses
import os
import tempfile
from typing import BinaryIO

from splinecodec._compandor import LAPLACIAN
from splinecodec._format import PAGE, PageDecoder, Reader, parse_header
from splinecodec.streaming._files.encoder_input import EncodeOptions, is_stream, open_encoder_input
from splinecodec.streaming._io import Input, about, open_input, suffix_of

from .._theory import Quantiser
from .alignment import Alignment
from .clip import Clip
from .explain import explainer_for, with_theory
from .records import OWN_CODEC, Excerpt, Measurement
from .settings import label_of

CODED = "coded"  # the name of its samples in an excerpt
_READ_BYTES = 2**16


def measure_coded(
    coded: Input, clip: Clip, source_name: str, excerpt: Excerpt | None, max_samples: int | None
) -> tuple[Measurement, list[str]]:
    """The figures of `coded` against the clip, and any warnings. The excerpt gains its decoded samples."""
    with open_input(coded, seekable=True) as file, tempfile.TemporaryFile() as spool:
        is_ours = is_stream(file)
        with open_encoder_input(file, EncodeOptions({}, max_samples=max_samples)) as opened:
            decoded = Clip(opened.audio, spool)
        alignment, meter = Alignment(clip, decoded, source_name), clip.meter()
        for pair in alignment.blocks(max(1, 2**16 // clip.channels)):
            meter.add(*pair)
        result = clip.measured(f"{suffix_of(coded)[1:] or 'decoded'} file", "", file.seek(0, os.SEEK_END), meter)
        if is_ours:
            result = _explained(result, file, clip, alignment.delay)
        if excerpt:
            excerpt.decoded[CODED] = alignment.decoded_part(excerpt.start, len(excerpt.source), excerpt.channel)
    warnings = list(decoded.warnings)
    if missing := clip.length - (alignment.stop - alignment.start):
        warnings.append(f"it lacks {missing} samples of {source_name} at its ends, which were not measured")
    return dataclasses.replace(result, delay_samples=alignment.delay), [about(coded, each) for each in warnings]


def _explained(result: Measurement, file: BinaryIO, clip: Clip, delay: int) -> Measurement:
    """Our own stream says how it was coded, and so what theory expects of it."""
    file.seek(0)
    header = parse_header(file.read(_READ_BYTES))
    explainer, decoder, reader = explainer_for(header), PageDecoder(header), Reader()
    file.seek(0)
    while data := file.read(_READ_BYTES):
        for page in reader.feed(data):
            if page.kind == PAGE and 0 <= page.position - delay <= clip.length - page.samples:
                explainer.add_page(clip.read(page.position - delay, page.samples), decoder.page(page), page.payload)
    result = explainer.explain(dataclasses.replace(result, codec=OWN_CODEC, setting=label_of(header.mode.options)))
    if compandor := header.mode.compandor:  # A stream does not say which density its knots were made for.
        result = dataclasses.replace(result, bits=compandor.bits, segments=compandor.segments, normalized=True)
        result = with_theory(result, Quantiser.of(compandor), LAPLACIAN, None)
    return result
