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

from .._measuring import MOST_EXCERPTS, Excerpt, FileFigures, Measured
from .._pictures import comparison_pictures, figure_of, saved
from .comparison import comparison_sections
from .markup import folded, legend, problems, text, titled

_MOST_SETTINGS = 4  # with players, for each file
_DESCRIPTIONS = {
    "bits": "Segmental SQNR against bits a sample, for this codec, its theory, its peers and other quantisers",
    "histogram": "The normalised amplitudes over the Laplacian and the Gaussian density",
    "level": "SQNR against input level, with and without normalisation, beside mu-law",
    "frames": "SQNR and rate against frame length",
    "waveform": "The waveform, its error, and each frame's SQNR",
    "spectrum": "The spectra of the signal and of the error",
}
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
img, audio { width: 100%; }
.problems { color: #a33000; }
@media (max-width: 40rem) {
  table { font-size: .72rem; white-space: normal; }
  th, td { padding: .2rem .2rem; }
  dl { display: block; }
}
</style>
<h1>Measured against theoretical SQNR</h1>"""


def report_page(result: Measured) -> bytes:
    """The page, in UTF-8."""
    return "\n".join(_parts(result)).encode()


def _parts(result: Measured) -> Iterator[str]:
    yield _HEAD
    yield f"<p>Made by splinecodec {__version__}.</p>"
    yield problems(result)
    *each_file, summary = comparison_sections(result)
    yield f"<h2>Results</h2>{titled(summary)}{legend(result)}"
    yield '<h2>Pictures</h2><div class="grid">'
    pictures = comparison_pictures(result)
    for name in pictures:
        source = _data("image/png", saved(figure_of(pictures, name), "png"))
        yield f'<img alt="{text(_DESCRIPTIONS[name])}" src="{source}">'
    yield "</div><h2>Listen</h2>"
    yield f"<p>Excerpts of up to {MOST_EXCERPTS} files with sound, at up to {_MOST_SETTINGS} settings. "
    yield "The tables cover the whole files.</p>"
    for file in result.files:
        if file._excerpt:
            yield from _players(file, file._excerpt)
    if each_file:
        yield "<h2>Each file</h2>"
    yield from map(folded, each_file)
    yield "</html>\n"


def _players(file: FileFigures, excerpt: Excerpt) -> Iterator[str]:
    start, stop = excerpt.start / file.samplerate, (excerpt.start + len(excerpt.source)) / file.samplerate
    channel = f", channel {excerpt.channel}" if file.channels > 1 else ""
    yield f"<h3>{text(file.file)}</h3>"
    yield f"<p>An excerpt: {start:.1f} s to {stop:.1f} s of {file.samples / file.samplerate:.1f} s{channel}.</p>"
    peak = float(np.abs(excerpt.source).max())
    scale = 1 / max(1.0, peak)  # Floats may pass full scale.
    players = [("original", excerpt.source)]
    for setting, decoded in list(excerpt.decoded.items())[:_MOST_SETTINGS]:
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
