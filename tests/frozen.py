"""The frozen vectors: their names, hashes and layout. tests/vectors/README.md describes them."""

import hashlib
from pathlib import Path

import numpy as np

import splinecodec

FOLDER = Path(__file__).resolve().parent / "vectors"
HASHES = {
    name: digest
    for sums in (FOLDER / "SHA256SUMS", *sorted(FOLDER.glob("*.sha256")))
    for digest, name in map(str.split, sums.read_text().splitlines())
}


def joined(header, packets):
    """The bytes of a .packets file."""
    return b"".join(len(part).to_bytes(4, "little") + part for part in (header, *packets))


def load(name):
    """A stream and None, or a header and its packets."""
    data, parts = (FOLDER / name).read_bytes(), []
    while name.endswith(".packets") and data:
        end = 4 + int.from_bytes(data[:4], "little")
        parts.append(data[4:end])
        data = data[end:]
    return (parts[0], parts[1:]) if parts else (data, None)


def decoded(name):
    """A vector's samples as float64."""
    data, packets = load(name)
    if packets is None:
        return splinecodec.decode(data, "float64")[0]
    receiver = splinecodec.PacketDecoder(data, "float64")
    return np.concatenate([receiver.decode(packet) for packet in packets])


def digest(samples):
    return hashlib.sha256(samples.astype("<f8").tobytes()).hexdigest()
