"""Results for people and for programs: as tables of text, as flat rows, and as HTML."""

from .details import comparison_legend, detail_sections
from .flat import COMPARISON_COLUMNS, THEORY_COLUMNS, comparison_rows, theory_rows
from .layout import Section, Table
from .markup import comparison_html, file_html, theory_html
from .page import report_page
from .summary import summary_sections
from .theory import design_section, theory_sections

__all__ = [
    "COMPARISON_COLUMNS",
    "THEORY_COLUMNS",
    "Section",
    "Table",
    "comparison_html",
    "comparison_legend",
    "comparison_rows",
    "design_section",
    "detail_sections",
    "file_html",
    "report_page",
    "summary_sections",
    "theory_html",
    "theory_rows",
    "theory_sections",
]
