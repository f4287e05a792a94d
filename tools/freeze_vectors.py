"""Add the vectors that tests/vectors lacks. Those that are there are never touched.

    python tools/freeze_vectors.py [SUBJECT...]

Each file in tools/vectors/ is a subject, whose function `vectors` gives the name and the bytes of each of its vectors.
tests/vectors/README.md describes the files.
"""

import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

import frozen  # noqa: E402


def main():
    for subject in sys.argv[1:] or sorted(path.stem for path in (ROOT / "tools/vectors").glob("*.py")):
        for name, data in runpy.run_path(str(ROOT / f"tools/vectors/{subject}.py"))["vectors"]():
            if not (frozen.FOLDER / name).exists():
                (frozen.FOLDER / name).write_bytes(data)
                with (frozen.FOLDER / f"{subject}.sha256").open("a") as sums:
                    print(frozen.digest(frozen.decoded(name)), name, file=sums)


if __name__ == "__main__":
    main()
