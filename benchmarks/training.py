"""What a data loader pays, and what a model gets: python benchmarks/training.py [FOLDER]

It prints the figures of docs/training.md.
"""

import collections
import functools
import io
import tempfile
import time
from pathlib import Path

import av
import numpy as np
import soundfile
from bench import show, speech
from scipy.signal import stft

import splinecodec
from splinecodec import streaming
from splinecodec._format import END, PAGE, Framing, Reader, parse_header

RATE, FILES, CROP = 16000, 64, 32000
RANDOM = np.random.default_rng(0)
LENGTHS = RANDOM.integers(3 * RATE, 15 * RATE, FILES)
STARTS = [int(start) for start in RANDOM.integers(0, LENGTHS - CROP)]
STOPS = [start + CROP for start in STARTS]
UTTERANCES = np.split(speech(LENGTHS.sum() / RATE), np.cumsum(LENGTHS)[:-1])


def least_time(rounds, **jobs):
    """Each job's least processor time in seconds, from runs that take turns."""
    least = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            least[name] = min(least[name], time.process_time() - start)
    return least


def corpus(folder, name, write):
    paths = [str(folder / f"{number}.{name}") for number in range(FILES)]
    for number, path in enumerate(paths):
        write(number, path)
    return paths


def streams(flac, name, **options):
    return corpus(Path(flac[0]).parent, name, lambda n, path: streaming.encode_file(flac[n], path, **options))


def through_ffmpeg(codec, kbps):
    def write(number, path):
        with av.open(path, "w") as file:
            stream = file.add_stream(codec, RATE, layout="mono", bit_rate=1000 * kbps)
            stream.options = {"vbr": "constrained"} if codec == "libopus" else {}
            frame = av.AudioFrame.from_ndarray(UTTERANCES[number][None], "s16", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            file.mux(stream.encode(frame) + stream.encode(None))

    return write


def whole(read, paths, keep=list):
    return lambda: keep(read(path, dtype="float32") for path in paths)


def crops(read, paths, keep=list):
    parts = list(zip(paths, STARTS, STOPS, strict=True))
    return lambda: keep(read(path, start=start, stop=stop, dtype="float32") for path, start, stop in parts)


def last(results):
    """A loader that reads file by file lets go of each before the next."""
    return collections.deque(results, 1)


def in_blocks(open_file, paths):
    def job():
        for path in paths:
            with open_file(path) as file:
                for _ in file.blocks(RATE // 10, dtype="float32"):
                    pass

    return job


def loading(flac, lossless, fastest):
    print(f"Processor time from path to float32, over soundfile's on FLAC: {FILES} utterances of 3 to 15 s")
    whole_flac, flac_crops = whole(soundfile.read, flac), crops(soundfile.read, flac)
    each_flac, each_flac_crop = whole(soundfile.read, flac, last), crops(soundfile.read, flac, last)
    rows = [
        ("info", lambda: [*map(streaming.info, lossless)], lambda: [*map(soundfile.info, flac)], 1),
        ("fastest, whole", whole(streaming.read, fastest, last), each_flac, 0.4),
        ("fastest, 2 s crop", crops(streaming.read, fastest, last), each_flac_crop, 0.4),
        ("lossless, read_many, whole", lambda: streaming.read_many(lossless), whole_flac, 1.15),
        ("lossless, read_many, 2 s crops", lambda: streaming.read_many(lossless, STARTS, STOPS), flac_crops, 1.4),
        ("lossless, blocks of 100 ms", in_blocks(streaming.open, lossless), in_blocks(soundfile.SoundFile, flac), 1.5),
        ("fastest, read_many, whole", lambda: streaming.read_many(fastest), whole_flac, None),
        ("lossless, read, whole", whole(streaming.read, lossless, last), each_flac, None),
        ("lossless, read, 2 s crop", crops(streaming.read, lossless, last), each_flac_crop, None),
    ]
    for what, ours, theirs, target in rows:
        times = least_time(15, ours=ours, theirs=theirs)
        ratio = times["ours"] / times["theirs"]
        figures = f"{times['ours'] / FILES * 1e6:.0f} us a file; FLAC {times['theirs'] / FILES * 1e6:.0f}: {ratio:.2f}x"
        show(what, figures, f"{target}x" if target else "", not target or ratio <= target)


class CountedFile(io.BytesIO):
    reads = size = 0

    def read(self, size=-1):
        data = super().read(size)
        self.reads, self.size = self.reads + 1, self.size + len(data)
        return data


def pages_alone(data):
    """The same stream with no seek table."""
    framing, records = Framing(parse_header(data)), list(Reader().feed(data))
    pages = (framing.pack(PAGE, r.position, r.samples, bytes(r.payload)) for r in records if r.kind == PAGE)
    body, end = framing.header.packed + b"".join(pages), records[-1]
    return body + framing.pack(END, end.position, 0, (len(body) + end.size).to_bytes(8, "little") + end.pcm_hash)


def reads():
    print("Reads of a file object that holds a lossless hour; the worst of 200 cold crops of 2 s")
    data = splinecodec.encode(speech(3600), RATE, lossless=True, jobs=None)
    plain, starts = pages_alone(data), RANDOM.integers(0, 3598 * RATE, 200)
    for what, stream, most_reads, most_bytes in ("crop", data, 4, 150_000), ("crop, no seek table", plain, 10, None):
        files = [CountedFile(stream) for _ in starts]
        streaming.read_many(files, starts, starts + CROP)
        count, size = max(file.reads for file in files), max(file.size for file in files)
        target = f"{most_reads}" + (f", of {most_bytes // 1000} kB" if most_bytes else "")
        show(
            what,
            f"{count} reads, of {size / 1000:.0f} kB",
            target,
            count <= most_reads and size <= (most_bytes or size),
        )
    streaming.info(file := CountedFile(data))
    show("info", f"{file.reads} reads, of {file.size / 1000:.0f} kB", "2", file.reads <= 2)
    growth = len(data) / len(plain) - 1
    show("the seek table's size", f"{growth:.3%}", "0.1%", growth <= 0.001)


def log_mel(samples, bands=80):
    """In dB: windows of 25 ms every 10 ms, on the HTK mel scale, with a floor 80 dB under the peak."""
    edges = 700 * (np.geomspace(1, 1 + RATE / 2 / 700, bands + 2) - 1)
    hertz, _, spectrum = stft(samples.astype(float), RATE, nperseg=400, noverlap=240, nfft=512)
    filters = np.array([np.interp(hertz, edges[band : band + 3], [0, 1, 0]) for band in range(bands)])
    power = filters @ np.abs(spectrum) ** 2
    return 10 * np.log10(np.maximum(power, 1e-8 * power.max()))


def settings(folder, flac, lossless, fastest):
    print("Settings: size, time a file over FLAC's (streams by read_many), and the mean error of 80 log-mel bands")
    rows = {"FLAC": flac, "--lossless": lossless, "--lossless --effort fastest": fastest}
    rows["the default, --bits 7"] = streams(flac, "direct.splc")
    for kbps in 64, 48, 32:
        rows[f"--kbps {kbps}"] = streams(flac, f"{kbps}.splc", kbps=kbps)
        rows[f"--kbps {kbps} --tune listening"] = streams(flac, f"{kbps}-tuned.splc", kbps=kbps, tune="listening")
        rows[f"Opus, {kbps} kbit/s"] = corpus(folder, f"{kbps}.opus", through_ffmpeg("libopus", kbps))
        rows[f"MP3, {kbps} kbit/s"] = corpus(folder, f"{kbps}.mp3", through_ffmpeg("libmp3lame", kbps))
    features = [log_mel(samples / 32768) for samples in UTTERANCES]
    for what, paths in rows.items():
        load = (
            functools.partial(streaming.read_many, paths)
            if paths[0].endswith(".splc")
            else whole(soundfile.read, paths)
        )
        times = least_time(5, load=load, flac=whole(soundfile.read, flac))
        decoded = (log_mel(samples[:length]) for (samples, _), length in zip(load(), LENGTHS, strict=True))
        error = np.mean([np.abs(ours - theirs).mean() for ours, theirs in zip(decoded, features, strict=True)])
        kbps = 8 * sum(Path(path).stat().st_size for path in paths) * RATE / LENGTHS.sum() / 1000
        show(what, f"{kbps:.1f} kbit/s; {times['load'] / times['flac']:.2f}x; {error:.2f} dB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        flac = corpus(Path(scratch), "flac", lambda number, path: soundfile.write(path, UTTERANCES[number], RATE))
        exact = streams(flac, "splc", lossless=True), streams(flac, "fastest.splc", lossless=True, effort="fastest")
        loading(flac, *exact)
        reads()
        settings(Path(scratch), flac, *exact)
