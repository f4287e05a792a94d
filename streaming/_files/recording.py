from .encoder_input import EncodeOptions as Encoding
from .encoder_input import EncoderInput as Recording
from .encoder_input import is_stream
from .encoder_input import open_encoder_input as open_recording

__all__ = ["Encoding", "Recording", "is_stream", "open_recording"]
