"""HTML tables as a grid. Nord Pool and other sites serve them under the name of a workbook."""

import csv
import io
from html.parser import HTMLParser

from feedermarket.tasks.reading.delimited import MAX_COLUMNS, parse_grid
from feedermarket.tasks.reading.table import Grid


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._cell = None
        elif tag in {"td", "th"}:
            span = dict(attrs).get("colspan") or ""
            self._cell = len(self.rows[-1])
            self.rows[-1] += [""] * (min(int(span[:4]) or 1, MAX_COLUMNS) if span.isdecimal() else 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in {"td", "th", "tr", "table"}:
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data.replace("\n", " ")


def html_grid(text: str, source: str) -> Grid:
    parser, lines = _Rows(), io.StringIO()
    parser.feed(text)
    csv.writer(lines, delimiter="\t", lineterminator="\n").writerows(parser.rows[1:])
    return parse_grid(lines.getvalue(), source)
