"""A speech codec that keeps the waveform, built on a Laplacian-optimised spline compandor.

This package turns arrays into bytes and back. Files and sound devices are in
`splinecodec.streaming`, and the comparison with theory in `splinecodec.analysis`.
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import DataError, DeviceError, Error, OptionError

__version__ = "1.2.0"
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

# These names are imported when they are first used, so that the command is in charge before NumPy loads.
if TYPE_CHECKING:
    from ._compandor import Compandor
    from ._metrics import segmental_sqnr_db, sqnr_db
    from ._packets import PacketDecoder, PacketEncoder
    from ._stream import Decoder, Encoder, decode, encode
else:
    _HOMES = {
        "_compandor": ("Compandor",),
        "_metrics": ("segmental_sqnr_db", "sqnr_db"),
        "_packets": ("PacketDecoder", "PacketEncoder"),
        "_stream": ("Decoder", "Encoder", "decode", "encode"),
    }

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                from ._float_state import with_default_floats

                module = with_default_floats(importlib.import_module)(f".{home}", __name__)  # It computes tables.
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
