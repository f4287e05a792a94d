"""A decoder that follows docs/format.md line by line, and takes its numbers from there.

It shares no code with the package, so the vectors show that the page is enough, and is right.
"""

import hashlib
import math
import re
import struct
import zlib
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import accumulate, count, pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np

BOOK = {}
for _block in re.findall(
    r"```python\n(.*?)```", (Path(__file__).parent.parent / "docs/format.md").read_text("utf-8"), re.S
):
    exec(_block, BOOK)
SIDE = 4


@cache
def table(table_class, t, odd):
    power, slope, offset, even_zero, odd_zero, odd_one = BOOK["SHAPES"][table_class]
    scale, shift, weight = (9 + 2 * (t % 4)) * 2 ** (t // 4) / 128, max(t // 4 - 6, 0), [0] * 64
    for s in range(64):
        for j in range(8):
            level = max((s * 2**shift + (j >> (3 - shift)) + 1) // 2 * 2 - odd, 0)
            ratio = level / ((slope * scale + offset) / 64)
            w = {0: odd_zero if odd else even_zero, 1: odd_one}.get(level, 64) / 64
            for _ in range(power):
                w = w * (1 / (1 + ratio * ratio))
            weight[s] += math.floor(w * 2**24)
    sizes = [1 + w * 32704 // sum(weight) for w in weight]
    sizes[0] += 32768 - sum(sizes)
    return list(accumulate(sizes, initial=0))


@cache
def size(step):
    mantissa = next(m for m in count(int(2 ** (16 + step % 48 / 48)) + 1, -1) if m**48 <= 2 ** (16 * 48 + step % 48))
    return float(mantissa * Fraction(2) ** (step // 48 - 16))


class Bits:
    def __init__(self, payload):
        self.front, self.back = iter(payload + bytes(8)), int.from_bytes(payload, "big")
        self.range, self.code = 2**32 - 1, int.from_bytes(bytes(next(self.front) for _ in range(4)), "big")

    def share(self, total, starts):
        unit = self.range // total
        s = next(s for s, end in enumerate(starts[1:]) if self.code // unit < end)
        self.code, self.range = self.code - unit * starts[s], unit * (starts[s + 1] - starts[s])
        while self.range < 2**24:
            self.code, self.range = self.code * 256 + next(self.front), self.range * 256
        return s

    def choice(self, n):
        return self.share(n, range(n + 1))

    def flag(self, c):
        return self.share(64, [0, c, 64]) == 0

    def raw(self, n):
        self.back, value = divmod(self.back, 2**n)
        return value

    def number(self, scale, table_class=SIDE, odd=0):
        top = (scale + 16).bit_length() - 1
        index, shift = 4 * (top - 5) + ((scale + 16) >> (top - 2)), max(top - 10, 0)
        s = self.share(32768, table(table_class, min(index, 36 + index % 4), odd))
        if s == 63:
            n = self.choice(44 - shift)
            s += 2**n + self.raw(n) - 1
        u = s * 2**shift + self.raw(shift)
        return (u + 1) // 2 if u % 2 else -(u // 2)


class Predictive:
    def __init__(self, rate, channels, frame_length):
        self.frame_length, self.y = frame_length, [[0.0] * 500 for _ in range(channels)]
        band, self.longest_block = (rate > 12000) + (rate > 24000), min(max(rate // 40, 128), 1024)
        self.lags = (rate // 400, rate * 37 // 2000) if 4000 <= rate <= 24000 else None
        self.usual_order, n = (10, 16, 24)[band], max(frame_length // math.ceil(frame_length / self.longest_block), 40)
        self.resolution = [math.isqrt(n * f // 64) for f in [160, 96, 48] + [24] * 29]
        self.rows = [BOOK["ENVELOPE"][band][min(i, 11)] for i in range(32)]
        self.seen = set()  # the features that were used

    def decode(self, payload, samples, is_packet):
        bits = Bits(payload)
        stride, fresh = (1, bits.flag(2)) if is_packet else (2 ** bits.choice(5), True)
        if fresh:
            self.y = [[0.0] * 500 for _ in self.y]
        start = {
            "kind": 3,
            "original": 0,
            "cross": 0,
            "step": -432,
            "exact": -768,
            "lag": 0,
            "fast": 1024,
            "slow": 1024,
        }
        states = [SimpleNamespace(**start, order=self.usual_order, index={}, lines=defaultdict(count)) for _ in self.y]
        for frame in range(0, samples, self.frame_length):
            n = min(self.frame_length, samples - frame)
            m = math.ceil(n / self.longest_block)
            for i in range(m):
                for channel, state in enumerate(states):
                    self.block(bits, state, channel, n * (i + 1) // m - n * i // m, stride, fresh, is_packet)
                fresh = False
        return np.array([y[-samples:] for y in self.y]).T

    def block(self, bits, v, channel, length, stride, fresh, is_packet):
        def first(line):
            return not next(v.lines[line])

        if not bits.flag(56 if first("kind") else 63):
            k = bits.choice(4)
            v.kind = k + (k >= v.kind)
        self.seen.add(v.kind)
        if v.kind == 1 and not bits.flag(62):
            v.original = bits.choice(channel)
        if v.kind < 2:
            self.y[channel] += self.y[v.original][-length:] if v.kind else [0.0] * length
            return
        v.cross += bits.number(512) if channel else 0
        if v.kind == 4:
            v.exact += 48 * bits.number(16)
        else:
            v.step += stride * bits.number((49152 if first("step") else 20480) // stride)
        is_first = first("coded")
        r, pitch = self.envelope(bits, v, is_first), self.pitch(bits, v)
        warm_up = min(v.order, length) if fresh else 0
        levels = self.levels(bits, v, is_first, r, pitch, warm_up, length)
        if is_packet:
            bits.number(2560)  # The ceiling matters only after a loss.
        self.seen |= {"cross"} if v.cross else {"pitch"} if any(pitch) else set()
        self.rebuild(v, channel, r, pitch, warm_up, levels)

    def envelope(self, bits, v, is_first):
        last_order, v.order = 0 if is_first else v.order, v.order + 2 * bits.number(768)
        for i, top, (a, keep, c, d) in zip(range(v.order), self.resolution, self.rows, strict=False):
            mean = (top * a + 128) // 256
            if i < last_order:
                v.index[i] = mean + (keep * (v.index[i] - mean) + 32) // 64 + bits.number(2 * top * d)
            else:
                v.index[i] = mean + bits.number(2 * top * c)
        return [u * (3 - u * u) / 2 for u in (v.index[i] / self.resolution[i] for i in range(v.order))]

    def pitch(self, bits, v):
        pitch = [None] * 4
        for b in range(4 if self.lags and bits.flag(36) else 0):
            if bits.flag(55):
                near = v.lag > 0 and bits.flag(59)
                v.lag = (
                    v.lag + bits.number(512 + 6 * v.lag)
                    if near
                    else 4 * self.lags[0] + bits.choice(4 * (self.lags[1] - self.lags[0] + 1))
                )
                shape, gain = divmod(bits.choice(12), 4)
                pitch[b] = v.lag // 4, [BOOK["GAINS"][gain] / 64 * (tap / 64) for tap in BOOK["TAPS"][shape][v.lag % 4]]
        return pitch

    def levels(self, bits, v, is_first, r, pitch, warm_up, length):
        table_class, h = bits.choice(4), bits.number(768 if is_first else 384)
        if h:
            factor = (1.40625 if h % 2 else 1) * 2.0 ** (h // 2)
            v.fast, v.slow = (math.floor(min((x + 16) * factor, 2**48)) for x in (v.fast, v.slow))
        scales = ((v.slow + 16) / math.sqrt(math.prod(1 - k * k for k in r[n:])) for n in range(warm_up))
        levels = [2 * bits.number(math.floor(min(scale, 2**48))) for scale in scales]
        v.magnitude = ([v.slow // 256] * 500 if is_first else v.magnitude) + [v.slow // 256] * warm_up
        lag, state = next((each[0] for each in pitch if each), None), 0
        fast_rate, slow_rate, *weights = BOOK["TRACKING"][table_class]
        for _ in range(warm_up, length):
            echo = 51 * sum(v.magnitude[-lag + d] for d in range(-2, 3)) if lag else v.slow
            k = bits.number(
                (weights[0] * v.fast + weights[1] * v.slow + weights[2] * echo) // 64, table_class, state % 2
            )
            levels.append(2 * k - ((k > 0) - (k < 0)) * (state % 2))
            v.magnitude.append(min(abs(levels[-1]), 2**40))
            v.fast = v.fast * (256 - fast_rate) // 256 + v.magnitude[-1] * fast_rate
            v.slow = v.slow * (256 - slow_rate) // 256 + v.magnitude[-1] * slow_rate
            state = (state // 2) ^ (5 * (state % 2)) ^ (2 * (abs(k) % 2)) if v.kind == 3 else 0
        return levels

    def rebuild(self, v, channel, r, pitch, warm_up, levels):
        length, q, a = len(levels), size(v.exact if v.kind == 4 else v.step), [{}]
        for m, k in enumerate(r, 1):
            a.append({j: a[-1][j] - k * a[-1][m - j] for j in range(1, m)} | {m: k})

        def snap(x):
            return (x + 1.5 * 2**53 * q) - 1.5 * 2**53 * q if v.kind == 4 else x

        def predict(x, n, m):
            for j in range(m, 0, -1):
                x += a[m][j] * own[n - j]
            return x

        other = {n: snap(v.cross / 16 * self.y[channel - 1][n - length]) if v.cross else 0 for n in range(-500, length)}
        own = {n: self.y[channel][n] - other[n] for n in range(-500, 0)}
        for n in range(warm_up):
            own[n] = snap(predict(0, n, n)) + levels[n] * q
        e = {n: own[n] - predict(0, n, v.order) for n in range(-460, warm_up)} if any(pitch) else {}
        for b in range(4):
            for n in range(max(length * b // 4, warm_up), length * (b + 1) // 4):
                p = 0
                for t, tap in enumerate(pitch[b][1] if pitch[b] else ()):
                    p += tap * e[n - pitch[b][0] + 2 - t]
                e[n], own[n] = p + levels[n] * q, snap(predict(p, n, v.order)) + levels[n] * q
        self.y[channel] += [own[n] + other[n] for n in range(length)]


class Direct:
    def __init__(self, options, channels, frame_length):
        self.channels, self.frame_length, self.seen = channels, frame_length, set()
        self.bits, n = struct.unpack_from("<BH", options)
        *knots, overload = 0, *struct.unpack_from(f"<{n + 1}f", options, 3)
        cells = struct.unpack_from(f"<{n}H", options, 7 + 4 * n)
        edges = [knots[s] + j * ((knots[s + 1] - knots[s]) / cells[s]) for s in range(n) for j in range(cells[s])]
        positive = [(edge + after) / 2 for edge, after in pairwise([*edges, knots[-1]])] + [overload]
        self.level = np.float32([-level for level in reversed(positive)] + positive)

    def decode(self, payload, samples, is_packet):
        out = np.empty((samples, self.channels))
        for start in range(0, samples, self.frame_length):
            n = min(self.frame_length, samples - start)
            for channel in range(self.channels):
                c, end = payload[0], 1 + math.ceil(n * self.bits / 8)
                word, payload = int.from_bytes(payload[1:end], "little"), payload[end:]
                gain = np.float32(c and (65536, 75281, 86475, 99334, 114105)[c % 5] * 2.0 ** (c // 5 - 51))
                out[start : start + n, channel] = (
                    self.level[[word >> self.bits * i & 2**self.bits - 1 for i in range(n)]] * gain
                )
        return out


def decode(data, packets=None):
    """The samples of a stream, or of a header and packets, as float64; and the features used."""
    magic, version, header_size, rate, channels, low, high, subtype, mode = struct.unpack_from("<4sBHIHHBBB", data)
    frame_length, seed, options = low + (high << 16), zlib.crc32(data[: header_size - 4]), data[19 : header_size - 4]
    assert (magic, version, seed) == (b"SPLC", 1, *struct.unpack_from("<I", data, header_size - 4))
    coder = Predictive(rate, channels, frame_length) if mode else Direct(options, channels, frame_length)
    parts, offset = [coder.decode(packet, frame_length, True) for packet in packets or ()], header_size
    while offset < len(data):
        samples, length = (int.from_bytes(data[offset + at : offset + at + 3], "little") for at in (11, 14))
        payload, end = data[offset + 17 : offset + 17 + length], offset + 17 + length
        assert data[offset : offset + 2] == b"\xd5\x5c"
        assert struct.unpack_from("<I", data, end) == (zlib.crc32(data[offset:end], seed),)
        if data[offset + 2] == 0:
            parts.append(coder.decode(payload, samples, False) if payload else np.zeros((samples, channels)))
        offset = end + 4
    y, top = np.concatenate(parts), 2.0 ** (8 * subtype + 7)
    y = (
        np.rint(y * top).clip(-top, top - 1) / top + 0.0
        if subtype < 4
        else y.astype(["f4", "f8"][subtype - 4]).astype("f8")
    )
    if packets is None and len(payload) > 8 and subtype == 1:
        assert payload[8:] == hashlib.sha256((y * top).astype("<i2").tobytes()).digest()
    return y, coder.seen
