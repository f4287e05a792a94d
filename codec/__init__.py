"""A speech codec that keeps the waveform, built on a Laplacian-optimised spline compandor.

This package turns arrays into bytes and back. Files and sound devices are in
`splinecodec.streaming`, and the comparison with theory in `splinecodec.analysis`.
"""

from ._compandor import Compandor
from ._errors import DataError, DeviceError, Error, OptionError
from ._metrics import segmental_sqnr_db, sqnr_db
from ._packets import PacketDecoder, PacketEncoder
from ._stream import Decoder, Encoder, decode, encode

__version__ = "1.0.0"
__all__ = [
    "Compandor",
    "DataError",
    "Decoder",
    "DeviceError",
    "Encoder",
    "Error",
    "OptionError",
    "PacketDecoder",
    "PacketEncoder",
    "decode",
    "encode",
    "segmental_sqnr_db",
    "sqnr_db",
]
