"""Samples from any part of a file, for data loaders: `open`, `read`, `read_many`, `as_wav` and `info`."""
