"""Formats with a header and then samples. These readers are our own, since restoring needs every byte's place."""

from .apple import Aiff, Caf
from .au_sphere import Au, Sphere
from .audio_bytes import AudioReader
from .container import Container
from .reader import MetadataReader, pcm_source
from .wav import Wav, Wave64

CONTAINERS: dict[str | None, type[Container]] = {kind.name: kind for kind in (Wav, Wave64, Aiff, Caf, Au, Sphere)}

__all__ = ["CONTAINERS", "AudioReader", "Container", "MetadataReader", "pcm_source"]
