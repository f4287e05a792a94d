"""Fit the predictive model's trained numbers to speech, and print them as the reference decoder's trained.py.

    python tools/train_model.py FOLDER > trained.py

It encodes every mono file below FOLDER, reads the streams back, and looks for the numbers that
would have coded them in the fewest bits. The encoder's choices lean on the numbers in use, so each
run starts from those and a few runs in turn settle. tools/gather_speech.py makes the folder.

The numbers are part of the format, and libsplc holds them too, in modes/predictive/constants.c.
New ones need a new mode number, or old streams would be misread.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import lfilter

import splinecodec
from splinecodec._format import PAGE, Reader
from splinecodec._modes.predictive import block_reader, constants, range_reader, trained
from splinecodec._modes.predictive.reference import ReferenceDecoder

BITS_PER_SAMPLE = (2.5, 4.5)
SQNR_DB = (24, 38)
ENVELOPE_ROWS = 12
HISTOGRAM = (constants.TABLES, 2, constants.SYMBOLS)


def cells(scale, odd, k):
    """The place in a histogram of each integer k coded at this scale, and its bits outside the table."""
    mantissa, exponent = np.frexp(scale + 16)
    index, shift = 4 * (exponent - 6) + (mantissa * 8).astype(int), np.maximum(exponent - 11, 0)
    high = (2 * np.abs(k) - (k > 0)) >> shift
    place = np.minimum(index, constants.TABLES - 4 + index % 4), odd, np.minimum(high, constants.SYMBOLS - 1)
    return np.ravel_multi_index(place, HISTOGRAM), shift + 8 * (high >= constants.SYMBOLS - 1)


def symbol_bits(shape):
    return constants.SHARE_BITS - np.log2(np.diff(constants.class_starts(shape))).ravel()


class Evidence:
    """What the streams held. It listens in on the Python decoder."""

    def __init__(self):
        self.side, self.runs, self.envelopes = [], {}, [[], [], []]
        number, read_levels = range_reader.RangeReader.number, block_reader.BlockReader.read_levels

        def noting_number(reader, scale, table_class=range_reader.SIDE_CLASS, odd=0):
            k = number(reader, scale, table_class, odd)
            if table_class == range_reader.SIDE_CLASS:
                self.side.append((scale, k))
            return k

        def noting_levels(reader, block, length):
            means, is_first = (reader.fast, reader.slow), not reader.magnitude
            read_levels(reader, block, length)
            if not is_first:
                lag = next((pitch.lag // constants.PITCH_PHASES for pitch in block.pitch if pitch), 0)
                echo = 51 * np.convolve(reader.magnitude, np.ones(5), "same")[-length - lag :][:length] * bool(lag)
                means = [block_reader.rescaled(mean, block.rescale) for mean in means]
                self.runs.setdefault(length, []).append((block.level, echo, means, bool(lag)))

        range_reader.RangeReader.number, block_reader.BlockReader.read_levels = noting_number, noting_levels

    def add(self, stream):
        reader = Reader()
        for record in reader.feed(stream):
            if record.kind == PAGE and len(record.payload):
                shape = reader.framing.header.shape
                resolution = constants.model_for(shape.samplerate, shape.frame_length).resolution
                stretches = ReferenceDecoder(shape).parse(
                    range_reader.RangeReader(record.payload), False, record.samples
                )
                blocks = [block for *_, (block,) in stretches]
                page = np.full((len(blocks), constants.MAX_ORDER), np.nan)
                for row, block in zip(page, blocks, strict=True):
                    row[: len(block.index)] = block.index
                self.envelopes[constants.band_of(shape.samplerate)].append(page / resolution)


class Blocks:
    """Blocks of one length, one a row."""

    def __init__(self, runs):
        levels, self.echo, self.means, self.has_lag = (np.array(column) for column in zip(*runs, strict=True))
        self.magnitude, self.k = np.abs(levels), np.sign(levels) * ((np.abs(levels) + 1) // 2)
        self.odd, state = np.zeros_like(levels), np.zeros(len(levels), int)
        for n in range(levels.shape[1]):
            self.odd[:, n] = state & 1
            state = state >> 1 ^ (state & 1) * 5 ^ (self.k[:, n] & 1) * 2
        self.odd *= (self.magnitude % 2).any(axis=1, keepdims=True)  # Only a trellis has odd levels.

    def cells(self, tracking, rows):
        fast, slow = (
            lfilter([0, rate], [1, rate / 256 - 1], self.magnitude[rows], zi=self.means[rows, i, None])[0]
            for i, rate in enumerate(tracking[:2])
        )
        echo = np.where(self.has_lag[rows, None], self.echo[rows], slow)
        return cells((tracking[2] * fast + tracking[3] * slow + tracking[4] * echo) / 64, self.odd[rows], self.k[rows])

    def bits(self, tracking, table, rows=slice(None)):
        places, more = self.cells(tracking, rows)
        return (table[places] + more).sum(axis=1)


def descend(cost, start, moves):
    """Take any move that lowers the cost, and keeps all numbers positive, until none does."""
    best, least = np.array(start), cost(tuple(start))
    while True:
        before = least
        for move in [*moves, *-np.array(moves)]:
            while (best + move).min() > 0 and (value := cost(tuple(best + move))) < least:
                best, least = best + move, value
        if least == before:
            return tuple(best.tolist())


def fit_shape(places, start):
    counts = np.bincount(places, minlength=np.prod(HISTOGRAM))
    moves = [*np.eye(6, dtype=int)[1:], *(8 * np.eye(6, dtype=int)[1:])]

    def cost(shape):
        return counts @ symbol_bits(shape)

    powers = {max(2, start[0] + change) for change in (-4, -1, 0, 1, 4)}
    return min(
        (descend(cost, (p, round(start[1] * (p / start[0]) ** 0.6), *start[2:]), moves) for p in powers), key=cost
    )


def fit_class(members, tracking, shape):
    table = symbol_bits(shape)
    moves = [(4, 0, 0, 0, 0), (0, 1, 0, 0, 0), (0, 0, 2, -2, 0), (0, 0, 0, -2, 2), (0, 0, 2, 0, -2)]
    tracking = descend(lambda t: sum(group.bits(t, table, rows).sum() for group, rows in members), tracking, moves)
    return tracking, fit_shape(
        np.concatenate([group.cells(tracking, rows)[0].ravel() for group, rows in members]), shape
    )


def fit_classes(groups):
    """Give each block to the class that codes it best, and fit each class to its blocks, twice over."""
    classes = list(zip(trained.TRACKING, trained.SHAPES, strict=False))
    for _ in range(2):
        bits = [np.array([group.bits(tracking, symbol_bits(shape)) for tracking, shape in classes]) for group in groups]
        chosen = [each.argmin(axis=0) for each in bits]
        mean = sum(each.min(axis=0).sum() for each in bits) / sum(group.k.size for group in groups)
        print(
            f"{mean:.4f} bits a level; blocks by class: {sorted(Counter(np.concatenate(chosen).tolist()).items())}",
            file=sys.stderr,
        )
        classes = [
            fit_class([(group, choice == c) for group, choice in zip(groups, chosen, strict=True)], *start)
            for c, start in enumerate(classes)
        ]
    return classes


def fit_envelope(pages):
    """Each row's mean, kept part, and mean surprises without and with the block before."""
    now = np.concatenate([page[1:] for page in pages])
    before = np.concatenate([page[:-1] for page in pages])
    rows = []
    for i in range(ENVELOPE_ROWS):
        columns = slice(i, None if i == ENVELOPE_ROWS - 1 else i + 1)
        mean = np.nanmean(now[:, columns])
        after = [
            np.nanmean(np.abs(now[:, columns] - mean - keep / 64 * (before[:, columns] - mean))) for keep in range(65)
        ]
        rows.append((round(256 * mean), int(np.argmin(after)), round(256 * after[0]), round(256 * min(after))))
    return rows


def main(folder):
    evidence = Evidence()
    for path in sorted(Path(folder).rglob("*.wav")):
        samples, rate = soundfile.read(path, dtype="int16")
        settings = [{"kbps": bits * rate / 1000} for bits in BITS_PER_SAMPLE] + [{"sqnr_db": db} for db in SQNR_DB]
        for options, part in zip(settings, np.array_split(samples, len(settings)), strict=True):
            evidence.add(splinecodec.encode(part, rate, **options))
    classes = fit_classes([Blocks(runs) for runs in evidence.runs.values() if len(runs) > 20])
    scale, k = np.array(evidence.side).T
    side = fit_shape(cells(scale, 0, k)[0], trained.SHAPES[-1])
    print('"""The numbers that tools/train_model.py fitted to speech. They are part of the format."""\n')
    print("# By class: the fast and the slow rate in 256ths; the fast, slow and echo weights in 64ths.")
    print(f"TRACKING = {[tracking for tracking, _ in classes]}")
    print("# By class, and last for side information: the power; then in 64ths the slope, the offset, and the")
    print("# weights of level 0 in an even state, and of levels 0 and 1 in an odd one.")
    print(f"SHAPES = {[shape for _, shape in classes] + [side]}")
    print("# By band and reflection coefficient: the mean in 256ths; the kept part in 64ths; the mean surprise")
    print("# in 256ths, without and with a block before.")
    print(f"ENVELOPE = {[fit_envelope(pages) for pages in evidence.envelopes]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
