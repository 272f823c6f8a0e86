"""Tables as HTML and as CSV, and titles as file names. Users' text stays text in all three."""

import re
import unicodedata
from html import escape

import pandas as pd

from esl.analysis.common import number, probability
from esl.data import to_csv
from esl.figures.chart import Chart, Table


def file_stem(title: str) -> str:
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower())[:80].strip("-") or "figure"


def numbers_csv(content: Chart | Table) -> str:
    table = content.numbers
    return to_csv(table.assign(simulated=True) if content.simulated else table)


def _cell(header: str, value: object) -> str:
    if isinstance(value, str | bool):
        return f"<td>{escape(value if isinstance(value, str) else 'yes' if value else 'no')}</td>"
    assert isinstance(value, int | float) or value is None
    if value is None or value != value:
        text = "–"
    elif header.startswith("P("):
        text = probability(value)
    elif header == "Log evidence":
        text = f"{value:.2f}".replace("-", "−")
    else:
        text = str(value) if isinstance(value, int) else number(value)
    return f'<td class="number">{escape(text)}</td>'


def table_html(table: pd.DataFrame, most_rows: int | None = None) -> str:
    """Findings become a list of sentences above the numbers."""
    html = ""
    if "Finding" in table:
        sentences = (f"<li>{escape(text)}</li>" for text in table["Finding"][:most_rows] if text)
        html, table = (
            f'<ul class="findings">{"".join(sentences)}</ul>',
            table.drop(columns="Finding"),
        )
    if table.columns.empty:
        return html
    # What the title already says need not be repeated on every row.
    same = [name for name in ("Group", "Condition") if name in table and table[name].nunique() == 1]
    shown = table.drop(columns=same).iloc[:most_rows]
    headers = [str(name).replace(" %", "\N{NO-BREAK SPACE}%") for name in shown.columns]
    head = "".join(
        f'<th class="{"number" * pd.api.types.is_numeric_dtype(kind)}">{escape(name)}</th>'
        for name, kind in zip(headers, shown.dtypes, strict=True)
    )
    body = "".join(
        f"<tr>{''.join(map(_cell, headers, row))}</tr>" for row in shown.itertuples(index=False)
    )
    html += (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        "</div>"
    )
    if len(shown) < len(table):
        html += f'<p class="caption">The first {len(shown):,} of {len(table):,} rows.</p>'
    return html
