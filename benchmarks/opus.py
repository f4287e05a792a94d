"""libopus through ctypes, as the peer for packets: VoIP at a constant rate, complexity 10, frames of 20 ms."""

import ctypes
import ctypes.util

import numpy as np

VOIP = 2048
SET_BITRATE, SET_VBR, SET_COMPLEXITY, SET_INBAND_FEC = 4002, 4006, 4010, 4012
SET_PACKET_LOSS, SET_DTX, GET_LOOKAHEAD = 4014, 4016, 4027
_NAME = ctypes.util.find_library("opus")
LIBRARY = _NAME and ctypes.CDLL(_NAME)
if LIBRARY:
    LIBRARY.opus_encoder_create.restype = LIBRARY.opus_decoder_create.restype = ctypes.c_void_p
    LIBRARY.opus_get_version_string.restype = ctypes.c_char_p


def version():
    return LIBRARY.opus_get_version_string().decode()


def encode(samples, samplerate, kbps, expected_loss=0.0, dtx=False):
    """The packets of int16 samples and of one more frame, and the samples by which they lag."""
    encoder, delay = ctypes.c_void_p(LIBRARY.opus_encoder_create(samplerate, 1, VOIP, None)), ctypes.c_int()
    settings = {
        SET_BITRATE: round(1000 * kbps),
        SET_VBR: 0,
        SET_COMPLEXITY: 10,
        SET_INBAND_FEC: int(expected_loss > 0),
        SET_PACKET_LOSS: round(100 * expected_loss),
        SET_DTX: int(dtx),
        GET_LOOKAHEAD: ctypes.byref(delay),
    }
    for request, value in settings.items():
        assert LIBRARY.opus_encoder_ctl(encoder, request, value) == 0
    length, room = samplerate // 50, ctypes.create_string_buffer(1500)
    frames = np.pad(samples, (0, length + -len(samples) % length)).reshape(-1, length)
    packets = [ctypes.string_at(room, LIBRARY.opus_encode(encoder, f.ctypes, length, room, len(room))) for f in frames]
    LIBRARY.opus_encoder_destroy(encoder)
    return packets, delay.value


def decode(packets, samplerate):
    """None stands for a lost packet, which is rebuilt from the next where that came."""
    decoder = ctypes.c_void_p(LIBRARY.opus_decoder_create(samplerate, 1, None))
    frames = np.zeros((len(packets), samplerate // 50), np.int16)
    for frame, packet, following in zip(frames, packets, [*packets[1:], None], strict=True):
        data, from_copy = packet or following, int(not packet and bool(following))
        assert LIBRARY.opus_decode(decoder, data, len(data or b""), frame.ctypes, len(frame), from_copy) == len(frame)
    LIBRARY.opus_decoder_destroy(decoder)
    return frames.ravel()
