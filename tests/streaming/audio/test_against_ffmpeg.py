"""ffmpeg is the second opinion: of what it writes, we give its duration and its channel order, or refuse by name."""

import os
import random
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, note, settings
from hypothesis import strategies as st
from support import needs_program
from wavs import ffmpeg, read_audio, tone_order, tones, wav_of

from splinecodec import DataError

pytestmark = needs_program("ffmpeg")

PCM = ["pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_f64le", "pcm_u8", "pcm_mulaw", "pcm_alaw"]
BIG_PCM = ["pcm_s16be", "pcm_s24be", "pcm_s32be", "pcm_f32be", "pcm_f64be", "pcm_s8", "pcm_mulaw", "pcm_alaw"]
ANY, FEW, MONO = (1, 2, 3, 4, 5, 6, 7, 8), (1, 2), (1,)
# The container, its name in a refusal, and for its codings the channel counts and the sample rate.
FORMS = [
    (container, name, coding, channels, rate)
    for container, name, codings, channels, rate in [
        ("wav", "WAV", PCM, ANY, 16000),
        ("wav", "WAV", ["adpcm_ima_wav", "adpcm_ms", "libmp3lame", "adpcm_yamaha"], FEW, 16000),
        ("wav", "WAV", ["g722"], MONO, 16000),
        ("wav", "WAV", ["libgsm_ms", "g726"], MONO, 8000),
        ("w64", "Wave64", PCM, ANY, 16000),
        ("w64", "Wave64", ["adpcm_ima_wav", "adpcm_ms"], FEW, 16000),
        ("aiff", "AIFF", [*BIG_PCM, "pcm_s16le", "pcm_u8"], ANY, 16000),
        ("aiff", "AIFF", ["adpcm_ima_qt"], FEW, 16000),
        ("caf", "CAF", [*BIG_PCM, "pcm_s16le", "pcm_s24le", "pcm_f32le", "alac"], ANY, 16000),
        ("caf", "CAF", ["adpcm_ima_qt"], FEW, 16000),
        ("au", "AU", BIG_PCM, ANY, 16000),
        ("flac", "FLAC", ["flac"], ANY, 16000),
        ("ogg", "Ogg", ["libvorbis", "libopus", "flac"], ANY, 48000),
        ("ogg", "Speex", ["libspeex"], MONO, 16000),
        ("mp3", "MP3", ["libmp3lame", "libmp3lame -q:a 4"], FEW, 44100),
        ("mp3", "MP3", ["libmp3lame -q:a 4"], FEW, 8000),
        ("mp2", "MP3", ["mp2"], FEW, 32000),
        ("adts", "AAC", ["aac"], (1, 2, 6), 16000),
        ("ipod", "M4A", ["aac", "alac"], (1, 2, 3, 6), 16000),
        ("webm", "WebM", ["libopus", "libvorbis"], (1, 2, 6), 48000),
        ("matroska", "Matroska", ["flac", "pcm_s24le"], ANY, 16000),
        ("asf", "WMA", ["wmav2"], FEW, 16000),
        ("wv", "WavPack", ["wavpack"], ANY, 16000),
        ("tta", "True Audio", ["tta"], FEW, 16000),
        ("ac3", "AC-3", ["ac3"], (1, 2, 6), 48000),
        ("voc", "VOC", ["pcm_s16le"], FEW, 16000),
        ("ircam", "IRCAM", ["pcm_s16le"], FEW, 16000),
    ]
    for coding in codings
]
WAYS = ("file", "pipe", "cut", "joined")
SECONDS = 3


def write(container, coding, channels, rate, piped):
    """The file's bytes, or None if ffmpeg cannot write it so."""
    with tempfile.TemporaryDirectory() as folder:
        source, path = wav_of(tones(channels, rate, SECONDS), rate), Path(folder, "audio")
        try:
            data = ffmpeg(f"-i - -c:a {coding} -f {container} {'-' if piped else path}", source)
        except subprocess.CalledProcessError:
            return None
        return data if piped else path.read_bytes()


def heard(data, channels):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "audio").write_bytes(data)
        pcm = ffmpeg(f"-i {folder}/audio -f f32le -", check=False)
    return np.frombuffer(pcm, "<f4").reshape(-1, channels)


def check(form, channels, way):
    container, _, coding, _, rate = form
    if (whole := write(container, coding, channels, rate, piped=way == "pipe")) is None:
        assert way == "pipe", "only on a pipe may ffmpeg refuse a form"
        return
    data = {"cut": whole[: len(whole) * 3 // 4 + 37], "joined": whole * 2}.get(way, whole)
    # ffmpeg itself stops early in many joined files, so it is asked for one part.
    expected = np.tile(heard(whole, channels), (2, 1)) if way == "joined" else heard(data, channels)
    if way == "pipe" and container in ("aiff", "w64"):  # ffmpeg reads none of what it wrote.
        expected = tones(channels, rate, SECONDS)
    try:
        samples, source = read_audio(data)
    except DataError as error:
        refusal = str(error)
    else:
        refusal = None
    if refusal:
        assert way in ("cut", "joined"), refusal
        assert ("truncated" if way == "cut" else "joined") in refusal
        return
    padding = 0 if coding.startswith("pcm") and container != "matroska" else 4608
    assert (source.samplerate, source.channels) == (rate, channels)
    assert abs(len(samples) - len(expected)) <= 8 + padding
    assert tone_order(samples, rate) == tone_order(expected, rate)
    if way != "cut" or container not in ("ircam", "voc"):  # These do not state their length.
        assert any("truncated" in warning for warning in source.warnings) == (way == "cut")


@settings(max_examples=int(os.environ.get("SPLINECODEC_FFMPEG_EXAMPLES", "16")))
@given(st.integers(0, 2**32))
def test_whatever_ffmpeg_writes_has_its_duration_and_channel_order_or_is_refused_by_name(seed):
    draw = random.Random(seed)  # Hypothesis would spend so few examples on the first entries.
    container = draw.choice(sorted({form[0] for form in FORMS}))
    form = draw.choice([form for form in FORMS if form[0] == container])
    channels, way = draw.choice(form[3]), draw.choice(WAYS)
    note(f"{form}, {channels} channel(s), {way}")
    check(form, channels, way)
