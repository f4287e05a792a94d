"""Other people's formats: sources of audio, sinks for it, and their tags."""

from .opening import open_source as open_source
from .packing import Packing as Packing
from .pieces import ORIGINAL as ORIGINAL
from .pieces import Piece as Piece
from .pieces import PieceWriter as PieceWriter
from .pieces import invalid_pieces_error as invalid_pieces_error
from .pieces import pack_piece as pack_piece
from .pieces import pieces_of as pieces_of
from .signatures import SIGNATURE_BYTES as SIGNATURE_BYTES
from .signatures import file_starts as file_starts
from .source import Source as Source
from .source import SourceListener as SourceListener
from .source import raw_coding as raw_coding
from .source import raw_source as raw_source
from .speakers import USUAL_MASKS as USUAL_MASKS
from .tags import Dropped as Dropped
from .tags import Tags as Tags
from .writers.flac import write_flac as write_flac
from .writers.sinks import Sink as Sink
from .writers.sinks import open_sink as open_sink
from .writers.sinks import output_format as output_format
from .writers.wav import WavSink as WavSink
from .writers.wav import wav_header as wav_header
