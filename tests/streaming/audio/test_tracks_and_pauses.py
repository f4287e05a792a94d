"""A recording keeps its time and its track, and FFmpeg reads nothing but the file."""

import io
import socket
import subprocess
import sys

import numpy as np
import pytest
from support import needs_program, speech
from wavs import ffmpeg, read_audio, wav_of, written

from splinecodec import DataError, streaming
from splinecodec.streaming._audio.compressed import pauses

X = speech()[0][16000:64000]
MUTED = "-i - -af aselect=not(between(t\\,1\\,2))"


def encoded(source, **options):
    streaming.encode_file(source, stream := io.BytesIO(), lossless=True, effort="fastest", **options)
    return streaming.read(stream.getvalue(), dtype="int16")[0]


@needs_program("ffmpeg")
@pytest.mark.parametrize("form", ["-page_duration 20000 -f opus", "-c:a flac -f matroska", "-c:a aac -f flv"])
def test_a_pause_is_filled_so_that_what_follows_keeps_its_time(form):
    samples, source = read_audio(ffmpeg(f"{MUTED} {form} -", wav_of(X)))
    assert source.samplerate == 16000
    assert 0 <= len(samples) - len(X) < 2100
    assert abs(samples[21000:31000]).max() < 1e-3
    lag = np.argmax(np.correlate(samples[36000:47000, 0], X[36100:45000].astype(float))) - 100
    assert abs(lag - 1024 * ("aac" in form)) <= 16  # Timestamps are whole milliseconds, and AAC starts a frame early.
    assert "filled with silence" in source.warnings[-1]


@needs_program("ffmpeg")
def test_the_limit_on_silence_holds_over_all_parts_and_is_named(monkeypatch):
    monkeypatch.setattr(pauses, "MOST_SILENCE_SECONDS", 1.5)
    samples, source = read_audio(ffmpeg(f"{MUTED} -c:a flac -f matroska -", wav_of(X)) * 2)
    assert abs(len(samples) / 16000 - 5) < 0.1
    assert "were left out, since the limit is" in source.warnings[-1]


@needs_program("ffmpeg")
@pytest.mark.parametrize("form", ["opus", "ogg", "matroska"])
def test_a_late_start_is_no_pause_and_no_damage(form):
    samples, source = read_audio(ffmpeg(f"-i - -output_ts_offset 30 -f {form} -", wav_of(X)))
    assert (abs(len(samples) - len(X)) < 512, source.warnings) == (True, [])


@needs_program("opusenc")
@pytest.mark.parametrize(("recorded", "rate"), [(8000, 8000), (11025, 12000), (22050, 24000), (44100, 48000)])
def test_ogg_opus_has_the_lowest_rate_that_holds_the_recorded_one(recorded, rate):
    command = ["opusenc", "--quiet", "-", "-"]
    data = subprocess.run(command, input=wav_of(X[:recorded], recorded), capture_output=True, check=True).stdout
    samples, source = read_audio(data)
    assert (source.samplerate, len(samples)) == (rate, rate)


@needs_program("ffmpeg")
def test_vorbis_that_is_all_on_one_page_has_its_length():
    assert len(read_audio(ffmpeg("-i - -f ogg -", wav_of(X[:3000])))[0]) == 3000


@needs_program("ffmpeg")
def test_a_track_is_picked_among_those_that_decode():
    tracks = "-map 0 -map 0 -map 0 -c:a flac -c:a:0 tta -filter:a:2 areverse"
    data = ffmpeg(f"-i - {tracks} -f matroska -", wav_of(X))
    assert np.array_equal(encoded(data, track=3), X[::-1])
    data = data.replace(b"A_TTA1", b"A_NONE")
    assert np.array_equal(encoded(data, track=2), X[::-1])
    with pytest.raises(DataError, match="from 1 to 2"):
        encoded(data)
    with pytest.raises(DataError, match="only 2 audio track"):
        encoded(data, track=3)


@pytest.mark.parametrize("name", ["WAV", "FLAC", "OGG", "PAF"])
def test_a_second_track_of_a_file_with_one_is_refused(name):
    with pytest.raises(DataError, match="only 1 audio track"):
        encoded(written(name, samples=X), track=2)


@needs_program("wavpack")
def test_hybrid_wavpack_is_never_called_exact_beside_its_correction_file(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_of(X))
    subprocess.run(["wavpack", "-q", "-b3", "-c", tmp_path / "a.wav"], check=True)
    assert ".wvc" in read_audio(tmp_path / "a.wv")[1].warnings[0]
    with pytest.raises(DataError, match=r"exact only with .*a\.wvc"):
        encoded(tmp_path / "a.wv")


LISTS = {
    "concat": "ffconcat version 1.0\nfile {}\n",
    "HLS": "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:3,\n{}\n#EXT-X-ENDLIST\n",
    "DASH": '<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" '
    'profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"><Period><AdaptationSet mimeType="audio/mp4">'
    '<Representation id="0"><BaseURL>{}</BaseURL></Representation></AdaptationSet></Period></MPD>',
}


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_of_files_opens_neither_a_neighbour_nor_an_address(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.mp3").write_bytes(written("MP3", samples=X))
    with socket.create_server(("127.0.0.1", 0)) as server:
        for target in "a.mp3", f"http://127.0.0.1:{server.getsockname()[1]}/a.mp3":
            (tmp_path / "list.m3u8").write_text(LISTS[kind].format(target))
            with pytest.raises(DataError, match="not an audio file"):
                read_audio(tmp_path / "list.m3u8")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_pyav_is_imported_only_when_it_is_needed(tmp_path):
    for name in "WAV", "FLAC", "MP3":
        (tmp_path / name).write_bytes(written(name, samples=X))
    script = """
import io, sys
from splinecodec import streaming
for name in "WAV", "FLAC", "MP3":
    streaming.encode_file(name, io.BytesIO(), lossless=True, effort="fastest")
    print("av" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["False", "False", "True"]


@needs_program("ffmpeg")
@pytest.mark.parametrize("coding", ["libopus", "libvorbis", "flac"])
def test_an_index_before_the_audio_is_no_damage(coding, tmp_path):
    ffmpeg(f"-i - -c:a {coding} -cluster_time_limit 20 -cues_to_front 1 {tmp_path}/a.mka", wav_of(X))
    assert read_audio(tmp_path / "a.mka")[1].warnings == []
