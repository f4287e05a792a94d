"""Decoders for WebDataset, as in `WebDataset(shards).decode(numpy_audio)`. They leave other members to the next."""

from __future__ import annotations

from typing import Any

from splinecodec import streaming
from splinecodec._samples import Samples

__all__ = ["numpy_audio", "torch_audio"]


def numpy_audio(key: str, data: bytes) -> tuple[Samples, int] | None:
    """The samples and the rate of a .splc member, as `streaming.read` gives them."""
    return streaming.read(data) if _is_stream(key) else None


def torch_audio(key: str, data: bytes) -> tuple[Any, int] | None:
    """The same as `webdataset.torch_audio` gives for other formats: a float32 tensor of shape (channels, frames)."""
    if not _is_stream(key):
        return None
    import torch

    samples, samplerate = streaming.read(data, dtype="float32", always_2d=True)
    return torch.from_numpy(samples).T.contiguous(), samplerate


def _is_stream(key: str) -> bool:
    return key.rpartition(".")[2].lower() == "splc"
