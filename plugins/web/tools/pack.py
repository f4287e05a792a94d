"""Packs the compiled library for module/unpack.ts:  python pack.py LIBSPLC.wasm LIBSPLC.packed"""

import lzma
import sys
from pathlib import Path

FILTER = {"id": lzma.FILTER_LZMA1, "preset": 9 | lzma.PRESET_EXTREME, "dict_size": 2**20, "lc": 3, "lp": 0, "pb": 0}

library = Path(sys.argv[1]).read_bytes()
packed = lzma.compress(library, lzma.FORMAT_RAW, filters=[FILTER])
Path(sys.argv[2]).write_bytes(len(library).to_bytes(4, "little") + packed)
