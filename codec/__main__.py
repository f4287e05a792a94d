"""Lets `python -m splinecodec` stand for the command."""

from splinecodec.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
