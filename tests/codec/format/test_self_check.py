"""An encoder that decodes its pages again refuses lossless ones that do not give their source back."""

import io

import numpy as np
import pytest
from support import speech

from splinecodec import Error, streaming
from splinecodec._format import PageEncoder
from splinecodec._format.page_encoder import _Coding
from splinecodec._options import make_header


@pytest.fixture
def faulty_encoder(monkeypatch):
    """It flips a bit of each batch's last sample before it codes it, as failing memory might."""
    records = _Coding._records

    def faulty(self, frames, samples, position):
        changed = samples.copy()
        changed.view(f"u{changed.itemsize}")[-1] ^= 1 << 8 * changed.itemsize - 1
        return records(self, frames, changed, position)

    monkeypatch.setattr(_Coding, "_records", faulty)


@pytest.mark.parametrize("effort", ["fastest", "fast"])
@pytest.mark.parametrize(("subtype", "x"), [("PCM_16", speech()[0][:9000]), ("FLOAT", np.zeros(9, "float32"))])
def test_a_wrong_page_is_refused_even_for_the_sign_of_a_zero(faulty_encoder, effort, subtype, x):
    encoder = PageEncoder(make_header(8000, 1, {"lossless": True, "effort": effort}, subtype), listens=True)
    with pytest.raises(Error, match="does not decode to its source"):
        [*encoder.push(x), *encoder.last()]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_is_not_written_then(faulty_encoder, tmp_path, jobs):
    source = io.BytesIO(speech()[0].tobytes())
    with pytest.raises(Error, match="does not decode to its source"):
        streaming.encode_file(source, tmp_path / "out.splc", raw=True, samplerate=16000, lossless=True, jobs=jobs)
    assert not list(tmp_path.iterdir())
