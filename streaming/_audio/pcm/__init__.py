"""Formats with a header and then samples. These readers are our own, since restoring needs every byte's place."""

from .apple import Aiff, Caf
from .au_sphere import Au, Sphere
from .audio_bytes import AudioReader
from .container import Container
from .metadata import MetadataReader
from .samples import pcm_source
from .wav import Rifx, Wav, Wave64

CONTAINERS: dict[str | None, type[Container]] = {kind.name: kind for kind in (Wav, Wave64, Aiff, Caf, Au, Sphere)}

__all__ = ["CONTAINERS", "AudioReader", "Container", "MetadataReader", "Rifx", "pcm_source"]
