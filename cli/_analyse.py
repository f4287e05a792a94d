"""The commands `theory` and `compare`."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from splinecodec import Compandor, OptionError, analysis
from splinecodec._compandor import DEFAULT_BITS, DEFAULT_METHOD, METHODS
from splinecodec.analysis import _compare_plots, _theory_plots
from splinecodec.analysis._figures import Picture, picture_format, render
from splinecodec.analysis._report import report_page
from splinecodec.analysis._tables import LEGEND, Section, Table, comparison_sections, theory_section
from splinecodec.analysis._theory import sizes
from splinecodec.streaming._io import check_output, open_output

from ._arguments import add_force, add_json, input_file
from ._codec_options import add_codec_options, codec_options, list_of
from ._progress import progress_bar
from ._tables import print_csv, print_section, print_wrapped
from ._text import complain, print_json, warn

_DESIGN_ARRAYS = ("knots", "thresholds", "levels")


def configure_theory(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `theory`."""
    parser.add_argument(
        "--bits", type=list_of(int), default=[DEFAULT_BITS], metavar="N[,...]", help="2 to 12 (default: 7)"
    )
    parser.add_argument("--segments", type=list_of(int), metavar="N[,...]", help="powers of two (default: 8,16)")
    parser.add_argument("--design", action="store_true", help="print a design's knots, thresholds and levels instead")
    parser.add_argument("--method", choices=METHODS, help="of that design (default: optimized)")
    _add_outputs(parser, _theory_plots.NAMES)


def run_theory(arguments: argparse.Namespace) -> int:
    """Print the paper's table, or a design."""
    if arguments.method and not arguments.design:
        raise OptionError("the table shows every method; `method` goes with --design")
    _check_outputs(arguments, [])
    result = analysis.theory(bits=arguments.bits, segments=arguments.segments)
    if arguments.plot:
        _save_plot(arguments, _theory_plots.theory_pictures(result))
    if arguments.design:
        _print_designs(arguments)
    elif arguments.json:
        print_json(result)
    elif arguments.csv:
        own = [name for name in _names(analysis.TheoryRow) if name != "paper"]
        rows = ({n: getattr(row, n) for n in own} | _prefixed("paper_", row.paper) for row in result.rows)
        print_csv([*own, *(f"paper_{name}" for name in _names(analysis.PaperFigures))], rows)
    else:
        print_section(theory_section(result))
        print_wrapped(result.notes)
    return 0


def configure_compare(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `compare`."""
    parser.add_argument(
        "files", metavar="FILE_OR_FOLDER", nargs="+", help="audio files, folders, or - for standard input"
    )
    _add_outputs(parser, _compare_plots.NAMES)
    parser.add_argument("--report", metavar="FILE", help="write one HTML page with tables, pictures and players")
    add_codec_options(parser, lists=True)
    parser.epilog = "Here the modes may be mixed: each value of --bits, --kbps and --sqnr-db is a setting of its own."


def run_compare(arguments: argparse.Namespace) -> int:
    """Compare, and write what was asked for."""
    files = [input_file(name) for name in arguments.files]
    _check_outputs(arguments, files, arguments.report)
    options: dict[str, Any] = {**codec_options(arguments)}
    with progress_bar("comparing") as progress:
        result = analysis.compare(files, progress=progress, **options)
    warn(warning for file in result.files for warning in file.warnings)
    for error in result.errors:
        complain("error", error)
    if arguments.json:
        print_json(result)
    elif arguments.csv:
        columns = [
            "scope",
            "file",
            "samples",
            "samplerate",
            "channels",
            *_names(analysis.Amplitudes),
            *_names(analysis.Measurement),
        ]
        print_csv(columns, _comparison_rows(result))
    elif result.files:
        for section in comparison_sections(result):
            print_section(section)
        print_wrapped(f"{name}: {meaning}" for name, meaning in LEGEND)
    if result.files and arguments.plot:
        _save_plot(arguments, _compare_plots.comparison_pictures(result))
    if result.files and arguments.report:
        _save(arguments.report, report_page(result), arguments.force)
    return 1 if result.errors else 0


def _add_outputs(parser: argparse.ArgumentParser, figures: Sequence[str]) -> None:
    formats = parser.add_mutually_exclusive_group()
    add_json(formats)
    formats.add_argument("--csv", action="store_true", help="print the result as CSV")
    parser.add_argument("--plot", metavar="FILE", help="draw all pictures on one sheet: .png, .svg or .pdf")
    parser.add_argument("--figure", choices=figures, help="draw only this one")
    add_force(parser)


def _check_outputs(arguments: argparse.Namespace, inputs: Sequence[object], report: str | None = None) -> None:
    """Refuse before the work, not after it."""
    if arguments.figure and not arguments.plot:
        raise OptionError("`figure` picks a picture for --plot; name a file with that too")
    if arguments.plot:
        picture_format(arguments.plot)
    if report and not report.lower().endswith((".html", ".htm")):
        raise OptionError(f"a report's name must end in .html, unlike {report}")
    for path in filter(None, (arguments.plot, report)):
        check_output(path, arguments.force, *inputs)


def _save_plot(arguments: argparse.Namespace, pictures: Mapping[str, Picture]) -> None:
    chosen = {arguments.figure: pictures[arguments.figure]} if arguments.figure else pictures
    _save(arguments.plot, render(chosen, picture_format(arguments.plot)), arguments.force)


def _save(path: str, data: bytes, force: bool) -> None:
    with open_output(path, force) as file:
        file.write(data)


def _names(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _prefixed(prefix: str, result: object) -> dict[str, object]:
    return {prefix + name: value for name, value in vars(result).items()} if result else {}


def _comparison_rows(result: analysis.Comparison) -> Iterator[dict[str, object]]:
    for file in result.files:
        facts = {name: getattr(file, name) for name in ("file", "samples", "samplerate", "channels")}
        yield from (
            {"scope": "file", **facts, **_prefixed("", file.amplitudes), **vars(each)} for each in file.measurements
        )
    yield from ({"scope": "overall", **_prefixed("", result.amplitudes), **vars(each)} for each in result.overall)


def _print_designs(arguments: argparse.Namespace) -> None:
    method = arguments.method or DEFAULT_METHOD
    chosen = (
        sizes(arguments.bits, arguments.segments) if arguments.segments else [(bits, None) for bits in arguments.bits]
    )
    designs = [Compandor.design(bits, segments, method) for bits, segments in chosen]
    facts = [{"bits": q.bits, "segments": q.segments, "method": method} for q in designs]
    arrays = [{name: getattr(q, name).tolist() for name in _DESIGN_ARRAYS} for q in designs]
    if arguments.json:
        print_json({"designs": [fact | array for fact, array in zip(facts, arrays, strict=True)]})
    elif arguments.csv:
        rows = (
            {**fact, "array": name, "index": index, "value": value}
            for fact, array in zip(facts, arrays, strict=True)
            for name, values in array.items()
            for index, value in enumerate(values)
        )
        print_csv([*facts[0], "array", "index", "value"], rows)
    else:
        for design in designs:
            print_section(_design_section(design, method))


def _design_section(q: Compandor, method: str) -> Section:
    knots = Table(
        ("knot", "input", "compressed"), [(str(i), f"{x:.8f}", f"{q.compress(x):.8f}") for i, x in enumerate(q.knots)]
    )
    edges = itertools.pairwise(["-inf", *(f"{x:.8f}" for x in q.thresholds), "inf"])
    cells: list[tuple[str, ...]] = [
        (str(i), *edge, f"{level:.8f}") for i, (edge, level) in enumerate(zip(edges, q.levels, strict=True))
    ]
    line = f"For unit variance; SQNR {q.sqnr_db():.3f} dB. The knots are mirrored about 0."
    return Section(
        f"{q.bits} bits, {q.segments} segments, {method}",
        [line],
        [knots, Table(("index", "from threshold", "up to threshold", "level"), cells)],
    )
