"""The numbers of the predictive and adaptive modes have one name and one value in the docs, NumPy and C."""

import re

from support import ROOT

from splinecodec._modes.adaptive import reference
from splinecodec._modes.predictive import constants

IN_THE_REFERENCE = {
    name: value
    for module in (constants, reference)
    for name, value in vars(module).items()
    if name.isupper() and isinstance(value, int | float)
}


def test_the_page_gives_each_number_of_the_reference():
    page = (ROOT / "docs/format.md").read_text("utf-8")
    sections = "".join(re.findall(r"^## (?:Predictive modes|Adaptive mode)\n(.*?)(?=^## |\Z)", page, re.M | re.S))
    plain = str.maketrans("−⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
    written = {
        name: float(base.translate(plain)) ** int(power.translate(plain) or 1)
        for name, base, power in re.findall(r"`([A-Z_]+)` = (−?[0-9.]*[0-9])([⁰¹²³⁴⁵⁶⁷⁸⁹]*)", sections)
    }
    assert written == IN_THE_REFERENCE


def test_the_c_defines_each_name_and_no_other_plain_number_for_it():
    folders = (ROOT / "codec/core/src/modes" / name for name in ("predictive", "adaptive"))
    source = "".join(path.read_text("utf-8") for folder in folders for path in folder.glob("*.[ch]"))
    definitions = re.findall(r"(?:\b([A-Z][A-Z_]+) =|#define (\w+)) ([^,}\n]+)", source)
    for name, value in IN_THE_REFERENCE.items():
        (definition,) = [text for *names, text in definitions if name in names]
        if plain := re.fullmatch(r"(-?[0-9.]+)u? *(/\*.*)?", definition):
            assert float(plain[1]) == value, name
