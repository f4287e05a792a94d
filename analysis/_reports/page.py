"""One self-contained page of a comparison: tables, pictures and players. It has no script."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterator

import numpy as np

from splinecodec import __version__
from splinecodec._samples import SUBTYPES, Floats, Shape
from splinecodec.streaming._audio import Tags, WavSink

from .._measuring import Excerpt, FileFigures, Measured
from .._pictures import comparison_pictures, figure_of, saved, shown_file
from .markup import details, problems, text, titled
from .summary import summary_sections

_MOST_PLAYER_SAMPLES = 5_000_000  # Past this, a file gets players only for settings that have none yet.
_INTRODUCTION = """<p><dfn>SQNR</dfn> is the signal-to-quantisation-noise ratio: how far the coding error lies below the
audio, in decibels (dB). Higher is better, and each further bit a sample gives about 6 dB.
Loud sounds count most in it.</p>
<p><dfn>Segmental</dfn> SQNR is the mean of the SQNRs of all 20 ms pieces above −60 dBFS, so that quiet sounds count as
much as loud ones. <dfn>Theory</dfn> is what the mathematics gives for an assumed source, and the <dfn>difference</dfn>
is measured minus theory.</p>"""
_CAPTIONS = {
    "gap": "How far the measurement lies from theory, which is the dashed line.",
    "histogram": "The amplitudes that the quantiser saw. Where they fall below a curve, large samples are rarer than "
    "that theory expects.",
    "bits": "Quality against size for this codec and others. Up and to the left is better.",
    "level": "An excerpt, from faint to full scale. A flat curve means that quality does not depend on the level.",
    "frames": "Short frames follow the loudness closely, and spend more bits on describing it.",
    "waveform": "The excerpt in grey and its coding error in colour, and below them the SQNR of each 20 ms.",
    "spectrum": "The error is least audible where it lies far below the signal.",
}
_OF_THE_EXCERPT = "level", "frames", "waveform", "spectrum"
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'">
<title>splinecodec: measured against theoretical SQNR</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 70rem; margin: auto; padding: 1rem; }
h1 { font-size: 1.6rem; line-height: 1.2; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
h3, p, li, summary, dd { overflow-wrap: anywhere; }
p, dd, figcaption { color: #444; margin: .3rem 0; }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: 0 1rem; align-items: baseline; }
dt, summary { font-weight: 600; }
summary { cursor: pointer; padding: .3rem 0; }
.scroll { overflow-x: auto; margin: .8rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4; }
th:first-child { text-align: left; padding-left: 0; position: sticky; left: 0; background: #fff; }
tbody th { font-weight: normal; }
.grid { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); }
.players { margin: .8rem 0; }
.players figure:nth-child(2) { grid-column-start: 1; }
figure { margin: 0; }
dfn { font-style: normal; font-weight: 600; color: #1c1c1c; }
img, audio { width: 100%; }
.problems { color: #a33000; }
@media (max-width: 40rem) {
  body { padding: .6rem; }
  table { font-size: .72rem; white-space: normal; width: 100%; }
  th, td { padding: .2rem .15rem; }
  dl { display: block; }
}
</style>
<h1>Measured against theoretical SQNR</h1>"""


def report_page(result: Measured) -> bytes:
    """The page, in UTF-8."""
    return "\n".join(_parts(result)).encode()


def _parts(result: Measured) -> Iterator[str]:
    yield _HEAD
    yield _INTRODUCTION
    yield problems(result)
    yield "<h2>Results</h2>"
    yield from map(titled, summary_sections(result))
    yield '<h2>Pictures</h2><div class="grid">'
    pictures, shown = comparison_pictures(result, narrow=True), shown_file(result)
    for name in pictures:
        source = _data("image/png", saved(figure_of(pictures, name), "png"))
        caption = text(_CAPTIONS[name] + (f" From {shown.file}." if shown and name in _OF_THE_EXCERPT else ""))
        yield f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    yield "</div><h2>Listen</h2><p>These are excerpts. The tables cover the whole files.</p>"
    yield from _all_players(result)
    yield f"<h2>Details</h2>{details(result)}<p>Made by splinecodec {__version__}.</p></html>\n"


def _all_players(result: Measured) -> Iterator[str]:
    """Those of the files that the overall rows cover, and then of others where a setting suits only those."""
    heard, room = set[str](), _MOST_PLAYER_SAMPLES
    for i, file in enumerate((*result._averaged, *result.files)):
        if excerpt := file._excerpt:
            room -= len(excerpt.source) * (1 + 2 * len(excerpt.decoded))
            if excerpt.decoded.keys() - heard or (room > 0 and i < len(result._averaged)):
                heard.update(excerpt.decoded)
                yield from _players(file, excerpt)


def _players(file: FileFigures, excerpt: Excerpt) -> Iterator[str]:
    start, stop = excerpt.start / file.samplerate, (excerpt.start + len(excerpt.source)) / file.samplerate
    channel = f", channel {excerpt.channel}" if file.channels > 1 else ""
    yield f"<h3>{text(file.file)}</h3>"
    yield f"<p>An excerpt: {start:.1f} s to {stop:.1f} s of {file.samples / file.samplerate:.1f} s{channel}.</p>"
    peak = float(np.abs(excerpt.source).max())
    scale = 1 / max(1.0, peak)  # Floats may pass full scale.
    players = [("original", excerpt.source)]
    for setting, decoded in excerpt.decoded.items():
        error = decoded - excerpt.source
        # As loud as the original at most, so that it startles nobody.
        gain_db = max(0, math.floor(20 * math.log10(peak / np.abs(error).max()))) if error.any() and peak else 0
        players.append((f"decoded, {setting}", decoded))
        players.append(
            (
                f"its error, amplified by {gain_db} dB" if error.any() else "its error: none",
                error * 10 ** (gain_db / 20),
            )
        )
    yield '<div class="grid players">'
    for caption, samples in players:
        source = _data("audio/wav", _wav(scale * samples, file.samplerate))
        yield f'<figure><figcaption>{text(caption)}</figcaption><audio controls src="{source}"></audio></figure>'
    yield "</div>"


def _wav(samples: Floats, samplerate: int) -> bytes:
    sink = WavSink(file := io.BytesIO(), Shape(samplerate, 1, 1, SUBTYPES["PCM_16"]), Tags(), len(samples))
    sink.write(samples[:, None])
    sink.finish()
    return file.getvalue()


def _data(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
