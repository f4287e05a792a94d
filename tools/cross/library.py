"""The checks of libsplc on another system. The frozen hashes judge its decoder, and this machine its encoder."""

import hashlib
import math
import re
import shutil
import struct
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from systems import ROOT, CheckError, run

import splinecodec

VECTORS = ROOT / "tests" / "vectors"
SUBTYPES = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]
# Outside direct mode an encoder's search calls the system's log and exp, whose last bit may differ. One other choice
# then changes all later ones, which has moved the SQNR of so short a clip by 0.3 dB.
SIZE_TOLERANCE, SQNR_TOLERANCE_DB = 0.01, 0.5
ENCODINGS = [
    (1, "PCM_16", {}),
    (2, "PCM_24", {"bits": 12, "method": "formula"}),
    (1, "PCM_16", {"kbps": 32}),
    (2, "PCM_16", {"kbps": 64}),
    (1, "PCM_16", {"kbps": 24, "tune": "listening"}),
    (1, "PCM_16", {"sqnr_db": 30}),
    (1, "PCM_16", {"lossless": True}),
    (2, "PCM_24", {"lossless": True, "effort": "best"}),
    (1, "FLOAT", {"lossless": True}),
    (2, "PCM_16", {"lossless": True, "effort": "fastest"}),
    (1, "FLOAT", {"lossless": True, "effort": "fastest"}),
]


def _drive(system, folder, jobs):
    lines = "".join(" ".join(map(str, job)) + "\n" for job in jobs)
    trace = folder / "trace.log"
    options = ("-d", "in_asm", "-D", trace) if system.has_neon else ()
    run(system.emulator, *options, system.driver, cwd=folder, input=lines.encode())
    return trace.read_text() if system.has_neon else ""


def check_paths(trace):
    """Require that qemu ran each NEON kernel, and ARM's CRC and SHA instructions. Returns the number of kernels."""
    sources = "".join(path.read_text() for path in (ROOT / "codec/core/src").rglob("*_vector.c"))
    # The fastest mode's kernels are static, and these two have no namesake in the plain C.
    kernels = {f"{name}_vector" for name in re.findall(r"KERNEL\((\w+)\)\(", sources)} | {"read_row", "write_rows"}
    if missing := (kernels | {"crc32x", "sha256h"}) - set(trace.split()):
        raise CheckError(f"these never ran: {', '.join(sorted(missing))}")
    return len(kernels)


def check_decoding(system):
    """Decode every vector, and each stream once more from a seek into it. Returns how many there are, and any trace."""
    sums = [VECTORS / "SHA256SUMS", *sorted(VECTORS.glob("*.sha256"))]
    hashes = {name: digest for path in sums for digest, name in map(str.split, path.read_text().splitlines())}
    if unlisted := {path.name for path in VECTORS.iterdir() if path.suffix in (".splc", ".packets")} - set(hashes):
        raise CheckError(f"no hash is frozen for {', '.join(sorted(unlisted))}")
    streams = [name for name in hashes if name.endswith(".splc")]
    shapes = {name: splinecodec.decode((VECTORS / name).read_bytes(), "int16", True)[0].shape for name in streams}
    firsts = {name: length * 2 // 3 for name, (length, _) in shapes.items()}
    jobs = [("decode" if name in streams else "packets", name, f"{name}.all", 0) for name in hashes]
    jobs += [("decode", name, f"{name}.rest", first) for name, first in firsts.items()]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(VECTORS, Path(scratch) / "vectors"))
        trace = _drive(system, folder, jobs)
        whole = {name: (folder / f"{name}.all").read_bytes() for name in hashes}
        wrong = [name for name, digest in hashes.items() if hashlib.sha256(whole[name]).hexdigest() != digest]
        for name, first in firsts.items():
            if (folder / f"{name}.rest").read_bytes() != whole[name][first * shapes[name][1] * 8 :]:
                wrong.append(f"{name} after a seek")
    if wrong:
        raise CheckError(f"wrong samples from {', '.join(wrong)}")
    return len(hashes), trace


def _speech(channels, subtype):
    """More than a page of speech, which uses all of the subtype's bits."""
    samples, samplerate = soundfile.read(ROOT / "samples" / "austen-16k.wav", frames=24000, start=8000)
    both = np.stack([samples, 0.6 * np.roll(samples, 5)], axis=1)[:, :channels] * 0.937
    steps = {"PCM_16": 2**15, "PCM_24": 2**23}.get(subtype)
    return (np.round(both * steps) / steps if steps else both.astype("float32").astype(float)), samplerate


def _fault(samples, options, theirs, ours):
    """What is wrong with the other system's stream, beside this machine's, or None."""
    if theirs == ours:
        return None
    if not options.keys() & {"kbps", "sqnr_db", "lossless"}:
        return "direct mode must give the same bytes everywhere"
    if abs(len(theirs) / len(ours) - 1) > SIZE_TOLERANCE:
        return f"{len(theirs)} bytes in place of {len(ours)}"
    their_error, our_error = (
        np.sum((splinecodec.decode(data, "float64", True)[0] - samples) ** 2) for data in (theirs, ours)
    )
    return "the error is larger" if their_error > our_error * 10 ** (SQNR_TOLERANCE_DB / 10) else None


def check_encoding(system):
    """Encode speech in each mode. Returns how many of the streams have this machine's bytes, and any trace."""
    same = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder, jobs = Path(scratch), []
        for i, (channels, subtype, options) in enumerate(ENCODINGS):
            samples, samplerate = _speech(channels, subtype)
            samples.astype("<f8").tofile(folder / f"{i}.f64")
            words = [1 if word is True else word for option in options.items() for word in option]
            jobs.append(("encode", f"{i}.f64", f"{i}.splc", samplerate, channels, SUBTYPES.index(subtype), *words))
        trace = _drive(system, folder, jobs)
        for i, (channels, subtype, options) in enumerate(ENCODINGS):
            samples, samplerate = _speech(channels, subtype)
            result = (folder / f"{i}.splc").read_bytes()
            theirs, (sqnr_db,) = result[:-8], struct.unpack("<d", result[-8:])
            decoded = splinecodec.decode(theirs, "float64", True)[0]
            if not math.isclose(sqnr_db, splinecodec.sqnr_db(samples, decoded), abs_tol=1e-6):
                raise CheckError(f"encoding {subtype} with {options}: the meter is wrong, at {sqnr_db} dB")
            ours = splinecodec.encode(samples, samplerate, subtype=subtype, **options)
            if fault := _fault(samples, options, theirs, ours):
                raise CheckError(f"encoding {subtype} with {options}: {fault}")
            same += theirs == ours
    return same, trace
