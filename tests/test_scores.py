"""The quality targets on the larger collection of recordings, against other codecs' figures on it."""

import subprocess
import sys

import pytest
import soundfile
from support import SHARED, needs_shared, round_trip

pytestmark = needs_shared


@pytest.mark.parametrize("mode", ["direct", "predictive", "variable"])
def test_no_target_is_missed(mode):
    result = subprocess.run([sys.executable, SHARED / "score", mode], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def test_other_rates_depths_and_channels_come_back_exactly():
    paths = list((SHARED / "speech/other").glob("*.wav"))
    assert paths
    for path in paths:
        samples, samplerate = soundfile.read(path, dtype="int32")
        assert round_trip(samples, samplerate, lossless=True).tobytes() == samples.tobytes(), path.name
