"""Packets whose header is never sent, since both ends agree on the options, and packets joined late.

tests/vectors/agreed.json holds the header for each set of options.
"""

import json

import frozen
import numpy as np
import soundfile

import splinecodec

VOICE = soundfile.read(frozen.FOLDER.parent.parent / "samples/austen-16k.wav", dtype="int16")[0][16000:]
WITH_PACKETS = {
    "agreed-default": (16000, 1, {}),
    "agreed-rate-stereo": (16000, 2, {"kbps": 64}),
    "agreed-quality": (8000, 1, {"sqnr_db": 30}),
    "agreed-lossless": (8000, 1, {"lossless": True, "effort": "fast"}),
}
SHAPES = [(8000, 1, {}), (44100, 2, {"frame_ms": 7.5, "subtype": "FLOAT", "effort": "best"})]
SIZES = [
    *({"bits": bits} for bits in range(2, 13)),
    *({"segments": 8, "method": method} for method in ("formula", "optimized")),
    {"bits": 12, "segments": 128, "method": "formula"},
    {"noise_floor_db": -70},
    {"sqnr_db": 35, "noise_floor_db": -60.5},
    {"lossless": True},
]


def vectors():
    cases = [(None, rate, channels, more | size) for rate, channels, more in SHAPES for size in SIZES]
    cases += [(None, rate, channels, more | {"kbps": 3.3 * rate * channels / 1000}) for rate, channels, more in SHAPES]
    cases += [(None, 8000, 1, {"subtype": name}) for name in ("ULAW", "PCM_S8", "PCM_24")]
    rows = []
    for name, rate, channels, options in [*((name, *case) for name, case in WITH_PACKETS.items()), *cases]:
        sender = splinecodec.PacketEncoder(rate, channels, **options)
        rows.append({"samplerate": rate, "channels": channels, "options": options, "header": sender.header.hex()})
        if name:
            rows[-1]["packets"] = f"{name}.packets"
            x = np.column_stack([VOICE[:1600], VOICE[:1600] // 2 + VOICE[3000:4600] // 8][:channels])
            yield f"{name}.packets", frozen.joined(sender.header, sender.feed(x))
    if not (table := frozen.FOLDER / "agreed.json").exists():
        table.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")

    for name, options in ("late-rate", {"kbps": 48}), ("late-quality", {"sqnr_db": 30}):
        sender = splinecodec.PacketEncoder(16000, subtype="DOUBLE", **options)
        yield f"{name}.packets", frozen.joined(sender.header, sender.feed(VOICE[:8320])[13:])

    # With packets left out, the predictors ring on the wrong history, and the ceilings hold the output down.
    sender = splinecodec.PacketEncoder(16000, subtype="DOUBLE", kbps=32)
    yield "late-gaps.packets", frozen.joined(sender.header, sender.feed(VOICE[:32000])[5::3])
