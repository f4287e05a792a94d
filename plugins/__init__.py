"""Adapters for other libraries, each a module that imports its library only when it is used.

Zarr 3 (`.zarr`) and numcodecs (`.numcodecs`) find their codecs by entry points, under the name "splinecodec".
`.lhotse` has an audio backend, and `.webdataset` has decoders.
"""

__all__: list[str] = []
