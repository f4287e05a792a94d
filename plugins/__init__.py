"""Codecs for Zarr 3 (`splinecodec.plugins.zarr`) and numcodecs (`splinecodec.plugins.numcodecs`).

Both libraries find them by entry points, under the name "splinecodec".
"""

__all__: list[str] = []
