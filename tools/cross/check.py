"""Build libsplc for other systems, and run it wherever an emulator can. docs/platforms.md says what this shows."""

import argparse
import sys

import library
import windows_python
from systems import SYSTEMS, CheckError, build, require

CHECKS = [*SYSTEMS, "windows-python"]


def check(name):
    """Make one check, and say what it showed."""
    if name == "windows-python":
        return windows_python.check()
    system = SYSTEMS[name]
    if system.emulator:
        require(system.emulator)
    build(system)
    if not system.emulator:
        return "compiled and linked, but not run"
    (vectors, decoding), (same, encoding) = library.check_decoding(system), library.check_encoding(system)
    shown = (
        f"under {system.emulator}, all {vectors} vectors decode to their hashes; "
        f"all {len(library.ENCODINGS)} encodings are sound, and {same} have this machine's bytes"
    )
    if system.has_neon:
        shown += f"; all {library.check_paths(decoding + encoding)} NEON kernels and the CRC and SHA instructions ran"
    return shown


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SYSTEM", help=f"{', '.join(CHECKS)} (default: all)")
    names = parser.parse_args().names or CHECKS
    if unknown := [name for name in names if name not in CHECKS]:
        parser.error(f"there is no system {unknown[0]}; choose from {', '.join(CHECKS)}")
    status = 0
    for name in names:
        try:
            print(f"{name}: {check(name)}", flush=True)
        except CheckError as error:
            print(f"{name}: FAILED: {error}", file=sys.stderr, flush=True)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
