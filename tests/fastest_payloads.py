"""Writes payloads of the fastest mode from docs/format.md alone, with choices that the encoder never makes."""

import numpy as np


def plain_bits(scale):
    return max(scale // 16, 1).bit_length() - 1


def folded(number):
    return 2 * number if number >= 0 else -2 * number - 1


def code(value, scale):
    """A value's bits, and how many they are."""
    k = plain_bits(scale)
    zeros, low = divmod(value, 2**k)
    return ((2 * low + 1) << zeros, zeros + 1 + k) if zeros < 16 else (value << 16, 48)


def states_and_words(rows):
    """Each row is eight pairs of a value and its scale. This undoes a reader's steps, from the last to the first."""
    states, words = [2**16] * 8, []
    for row in reversed(rows):
        codes = [code(*pair) if pair[1] else (0, 0) for pair in row]
        for done in (32, 16, 0):
            for lane, (bits, length) in reversed(list(enumerate(codes))):
                count = min(max(length - done, 0), 16)
                if states[lane] << count >= 2**32:
                    states[lane], word = divmod(states[lane], 2**16)
                    words.append(word)
                states[lane] = states[lane] << count | (bits >> done) % 2**count
    return np.array(states, "<u4").tobytes() + np.array(words[::-1], "<u2").tobytes()


def lanes(resolution, starts, envelopes, numbers):
    """A channel's lanes.

    Args:
        resolution: that of most reflections.
        starts: each lane's `start`.
        envelopes: for each block and lane a list of indices, or None if the block is still.
        numbers: for each lane its first sample and then its residuals.
    """
    stretch, blocks = len(numbers[0]), len(envelopes)
    steps = [3 * resolution] * 2 + [resolution] * 30
    columns = []
    for lane, start in enumerate(starts):
        column = [(folded(start - 6), 64), (folded(numbers[lane][0]), 16 << min(start + 5, 26))]
        scale, pairs, last = 24 << start, 0, [0] * 32
        for block, envelope in enumerate(envelopes):
            still, indices = envelope[lane] is None, envelope[lane] or []
            now = -1 if still else len(indices) // 2
            column.append((folded(now - pairs), 32 if block else 128))
            column += [(folded(x - last[i]), (3 if block else 6) * steps[i]) for i, x in enumerate(indices)]
            column += [(0, 0)] * (32 - len(indices))
            pairs, last = now, (steps[:1] if still else indices) + [0] * 32
            for i in range(max(stretch * block // blocks, 1), stretch * (block + 1) // blocks):
                value = folded(numbers[lane][i])
                column.append((value, 0 if still else scale))
                scale += 0 if still else min(value, 2**27 - 1) - scale // 16
        columns.append(column)
    return bytes([blocks, resolution]) + states_and_words(list(zip(*columns, strict=True)))


def wild_lanes(rng, length, blocks):
    """Valid lanes with every order, predictors that are calm or that run away, and residuals of every size."""
    resolution = int(rng.integers(1, 256))
    limits = np.array([3 * resolution] * 2 + [resolution] * 30)

    def envelope():
        pairs, reach = rng.integers(-1, 17), limits // rng.choice([1, 4, 16])
        return None if pairs < 0 else rng.integers(-reach, reach + 1)[: 2 * pairs].tolist()

    shape = 8, -(-length // 8)
    sizes = np.where(rng.random(shape) < 0.02, 0, rng.permutation([5, 9, 14, 18, 22, 26, 30, 31])[:, None])
    numbers = rng.integers(-(2**31), 2**31, shape) >> sizes
    envelopes = [[envelope() for _ in range(8)] for _ in range(blocks)]
    return lanes(resolution, rng.integers(0, 27, 8).tolist(), envelopes, numbers.tolist())
