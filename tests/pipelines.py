"""Runs GStreamer's own programs on the plugin that `make gstreamer` has built."""

import os
import shlex
import subprocess

import numpy as np
from support import ROOT

PLUGIN = ROOT / "build" / "gstreamer"
# A warning of GLib's means that the plugin misuses GStreamer, so it ends the program.
ENVIRONMENT = {
    "GST_PLUGIN_PATH": str(PLUGIN),
    "GST_REGISTRY": str(PLUGIN / "registry.bin"),
    "G_DEBUG": "fatal-warnings",
    "LC_ALL": "C",
}
FORMATS = {"PCM_U8": "U8", "PCM_16": "S16LE", "PCM_24": "S24LE", "PCM_32": "S32LE", "FLOAT": "F32LE", "DOUBLE": "F64LE"}
PATIENCE_SECONDS = 300  # It only ends the wait for what will never come.


def gst(*words, timeout=PATIENCE_SECONDS, **options):
    words = [str(word) for word in words]
    return subprocess.run(
        words, env=os.environ | ENVIRONMENT, capture_output=True, timeout=timeout, check=False, **options
    )


def launch(pipeline, **options):
    return gst("gst-launch-1.0", "--quiet", *shlex.split(pipeline), **options)


def output_of(pipeline, **options):
    """The bytes that leave a pipeline which succeeds."""
    result = launch(f"{pipeline} ! fdsink sync=false", **options)
    assert (result.returncode, result.stderr.decode()) == (0, "")
    return result.stdout


def assert_fails(pipeline, phrase, **options):
    """The first message on the bus is an error with this phrase."""
    # On a very busy machine the error can still come before gst-launch-1.0's main loop, which then never quits.
    for seconds in (10, PATIENCE_SECONDS):
        try:
            result = launch(pipeline, timeout=seconds, **options)
            assert result.returncode in (1, 255)
        except subprocess.TimeoutExpired as stuck:
            result = stuck
        if result.stderr:
            break
    first = result.stderr.decode().splitlines()[0]
    assert first.startswith("ERROR: from element")
    assert phrase in first


def raw(samples, subtype):
    """Samples at full scale 1.0, which the subtype holds exactly, as the bytes of GStreamer's format."""
    if subtype in ("FLOAT", "DOUBLE"):
        return samples.astype("<f4" if subtype == "FLOAT" else "<f8").tobytes()
    if subtype == "PCM_U8":
        return (samples * 128 + 128).astype(np.uint8).tobytes()
    words = (samples * 2**31).astype("<i4").reshape(-1, 1).view(np.uint8)
    return words[:, 4 - int(subtype[4:]) // 8 :].tobytes()
