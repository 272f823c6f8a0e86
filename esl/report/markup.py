"""Tables as HTML and as CSV, and titles as file names. Users' text stays text in all three."""

import hashlib
import re
import unicodedata
from html import escape

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from esl.analysis.common import number, probability
from esl.analysis.effects import NO_INTERACTION
from esl.analysis.words import in_plain_words
from esl.data import to_csv
from esl.figures.chart import Chart, Table

_MOST_STEM_BYTES = 80
_PUNCTUATION = " ,.:;()'_+-%"
_WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


def file_stem(title: str) -> str:
    """A title's letters and digits, in any script, joined by hyphens.

    Where that drops something that may tell two conditions apart, a short checksum follows.
    """
    text = unicodedata.normalize("NFKD", title.replace("µ", "u").lower())
    text = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", text)  # é becomes e
    text = re.sub(r"(?<=\S)\+", " plus ", unicodedata.normalize("NFC", text))  # as in CD44+
    kept = "".join(one if unicodedata.category(one)[0] in "LNM" else " " for one in text)
    stem = "-".join(kept.split())
    short = stem.encode()[:_MOST_STEM_BYTES].decode(errors="ignore").strip("-")
    dropped = set(text) - set(kept) - set(_PUNCTUATION)
    if dropped or short != stem or re.fullmatch(_WINDOWS_DEVICES, stem):
        return f"{short}-{hashlib.sha256(title.encode(errors='replace')).hexdigest()[:6]}".strip(
            "-"
        )
    return stem or "figure"


def xml_text(text: str) -> str:
    """Without the control characters that XML, and so Excel and Prism, cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def numbers_csv(content: Chart | Table) -> str:
    table = content.numbers
    return to_csv(table.assign(simulated=True) if content.simulated else table)


def cell_text(header: str, value: object) -> str:
    """A table's value as people read it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value != value:
        return "–"
    if not isinstance(value, float | np.floating):
        return in_plain_words(str(value)) if header in ("Condition", "Group") else str(value)
    if header.startswith("P("):
        return probability(float(value))
    if header == "Log evidence":
        return f"{value:.2f}".replace("-", "−")
    return number(float(value))


def findings_html(table: pd.DataFrame) -> str:
    """The sentences of a column called Finding, as a list. Those on no interaction become one."""
    every = list(filter(None, table.get("Finding", ())))
    said = [text for text in every if not text.startswith(NO_INTERACTION)]
    if len(said) < len(every):
        said.append(f"{NO_INTERACTION} {'the other' if said else 'these'} quantities.")
    items = "".join(f"<li>{escape(text)}</li>" for text in said)
    return f'<ul class="findings">{items}</ul>' if items else ""


def shown_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Without the findings, and without what the title says and every row would repeat."""
    same = [name for name in ("Group", "Condition") if name in table and table[name].nunique() == 1]
    return table.drop(columns=[*same, "Finding"], errors="ignore")


def _cell(header: str, value: object) -> str:
    kind = "" if isinstance(value, str | bool) else ' class="number"'
    return f"<td{kind}>{escape(cell_text(header, value))}</td>"


def table_html(table: pd.DataFrame, most_rows: int | None = None) -> str:
    """Findings become a list of sentences above the numbers."""
    html, shown = findings_html(table.iloc[:most_rows]), shown_columns(table).iloc[:most_rows]
    if shown.columns.empty:
        return html
    headers = [str(name).replace(" %", "\N{NO-BREAK SPACE}%") for name in shown.columns]
    head = "".join(
        f'<th class="{"number" if is_numeric_dtype(kind) else ""}">{escape(name)}</th>'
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
