"""The commands `theory` and `compare`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from typing import Any

from splinecodec import OptionError, analysis
from splinecodec._compandor import DENSITIES
from splinecodec.analysis._pictures import COMPARISON_PICTURES, THEORY_PICTURES, picture_format, saved
from splinecodec.analysis._reports import (
    COMPARISON_COLUMNS,
    THEORY_COLUMNS,
    comparison_legend,
    design_section,
    detail_sections,
    report_page,
    summary_sections,
    theory_rows,
    theory_sections,
)
from splinecodec.analysis._theory import chosen_densities, chosen_designs, own_designs, sizes
from splinecodec.streaming._io import check_output, open_output

from ._arguments import add_force, add_json, add_max_samples, expand_wildcards, input_file, output_file
from ._codec_options import add_codec_options, add_compandor_options, list_of, listed_options
from ._progress import progress_bar
from ._tables import print_csv, print_section, print_wrapped
from ._text import complain, print_json, warn

_DESIGN_ARRAYS = ("knots", "thresholds", "levels")
_GAP_BITS = range(3, 9)


def configure_theory(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `theory`."""
    parser.add_argument("--design", action="store_true", help="print a design's knots, thresholds and levels instead")
    _add_outputs(parser, THEORY_PICTURES)
    add_compandor_options(parser.add_argument_group("the designs"), lists=True, usual_segments="8,16")
    parser.epilog = "The first table holds every method. The pictures and --design show those that --method names."


def run_theory(arguments: argparse.Namespace) -> int:
    """Print the paper's table, or a design."""
    _check_outputs(arguments, [])
    options = listed_options(arguments)
    if arguments.design:
        _print_designs(arguments, options)
        if not arguments.plot:
            return 0
    result = analysis.theory(**options)
    if arguments.plot:
        _save_plot(arguments, result, [])
    if arguments.design:
        return 0
    if arguments.json:
        print_json(result)
    elif arguments.csv:
        print_csv(THEORY_COLUMNS, theory_rows(result))
    else:
        for section in theory_sections(result):
            print_section(section)
        print_wrapped(result.notes)
    return 0


def configure_compare(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `compare`."""
    parser.add_argument(
        "files", metavar="FILE_OR_FOLDER", nargs="*", help="audio files, folders, or - for standard input"
    )
    parser.add_argument(
        "--against",
        metavar="ORIGINAL",
        help="measure streams, or any codec's files, as they are against the file or folder that they were made from",
    )
    parser.add_argument("--details", action="store_true", help="also print all tables of each file")
    parser.add_argument(
        "--synthetic",
        type=list_of(str),
        metavar="DENSITY[,...]",
        help=f"measure a million seeded random samples as one more file: {', '.join(DENSITIES)}",
    )
    parser.add_argument(
        "--no-normalize", action="store_true", help="give the quantisers one gain for the whole clip, not one a frame"
    )
    _add_outputs(parser, COMPARISON_PICTURES)
    parser.add_argument("--report", metavar="FILE", help="write one HTML page with tables, pictures and players")
    add_max_samples(parser)
    add_codec_options(parser, lists=True)
    parser.epilog = (
        "Here the modes may be mixed. Each value of --kbps and of --sqnr-db is a setting of its own, and so is "
        "each combination of --bits, --segments, --method and --density."
    )


def run_compare(arguments: argparse.Namespace) -> int:
    """Compare, and write what was asked for."""
    files = [input_file(name) for name in expand_wildcards(arguments.files)]
    against = None if arguments.against is None else input_file(arguments.against)
    _check_outputs(arguments, [*files, against], arguments.report)
    options = listed_options(arguments)
    if arguments.figure == "gap" and not options and against is None:  # One setting would be one point.
        options["bits"] = _GAP_BITS
    options.update(normalize=not arguments.no_normalize, synthetic=arguments.synthetic)
    options.update(against=against, max_samples=arguments.max_samples)
    with progress_bar("comparing") as progress:
        result = analysis.compare(files, progress=progress, **options)
    warn(warning for file in result.files for warning in file.warnings)
    for error in result.errors:
        complain("error", error)
    if arguments.json:
        print_json(result)
    elif arguments.csv:
        print_csv(COMPARISON_COLUMNS, result.rows)
    elif result.files:
        _print_comparison(result, arguments.details)
    names = (name for file in result.files for name in (file.file, file.original))
    sources = [*files, against, *(name for name in names if name and os.path.isfile(name))]
    if result.files and arguments.plot:
        _save_plot(arguments, result, sources)
    if result.files and arguments.report:
        _save(arguments.report, report_page(result), arguments.force, sources)
    return 1 if result.errors else 0


def _print_comparison(result: analysis.Comparison, details: bool) -> None:
    for section in summary_sections(result) + (detail_sections(result) if details else []):
        print_section(section)
    if details:
        print_wrapped(f"{name}: {meaning}" for name, meaning in comparison_legend(result))
    else:
        print_wrapped(["`details` adds other quantisers, and all figures of each file."])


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
        check_output(output_file(path), arguments.force, *inputs)


def _save_plot(
    arguments: argparse.Namespace, result: analysis.Theory | analysis.Comparison, sources: Sequence[object]
) -> None:
    picture = saved(result.figure(arguments.figure), picture_format(arguments.plot))
    _save(arguments.plot, picture, arguments.force, sources)


def _save(path: str, data: bytes, force: bool, sources: Sequence[object]) -> None:
    with open_output(path, force, made_from=sources) as file:
        file.write(data)


def _print_designs(arguments: argparse.Namespace, options: dict[str, Any]) -> None:
    densities = chosen_densities(options.get("density"))
    designs = own_designs(options.get("compandor"), densities[0])
    if not designs or options.keys() & {"segments", "method"}:
        designs += chosen_designs(sizes(arguments.bits, arguments.segments), arguments.method, densities)
    facts = [{"bits": d.compandor.bits, "segments": d.compandor.segments, "method": d.method} for d in designs]
    arrays = [{name: getattr(d.compandor, name).tolist() for name in _DESIGN_ARRAYS} for d in designs]
    sources = [{"density": design.density.name} for design in designs]
    if arguments.json:
        print_json({"designs": [a | b | c for a, b, c in zip(facts, arrays, sources, strict=True)]})
    elif arguments.csv:
        rows = (
            {**fact, "array": name, "index": index, "value": value, **source}
            for fact, array, source in zip(facts, arrays, sources, strict=True)
            for name, values in array.items()
            for index, value in enumerate(values)
        )
        print_csv([*facts[0], "array", "index", "value", "density"], rows)
    else:
        for design in designs:
            print_section(design_section(design))
