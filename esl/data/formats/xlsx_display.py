"""An xlsx workbook's cells as Excel shows them, where that differs from their stored values.

The library that reads workbooks is fast, but knows no formats: it gives 0.85 for 85 %, "mM" for
a µM typed in the Symbol font, and nothing for #N/A. So such cells are rewritten as text first.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from esl.data import limits
from esl.data.cells import UNCALCULATED, in_symbol_font
from esl.data.formats.xml import parse_xml
from esl.data.numbers import exact_text

_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^<>]*(?<!/)|)>([^<]*(?:<(?!/?\1c[\s>])[^<]*)*)</\1c>")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_STYLE, _TYPE = re.compile(rb"""\ss=["'](\d+)"""), re.compile(rb"""\st=["'](\w+)["']""")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_SYMBOL_RUN = re.compile(
    rb"""(rFont val=["']Symbol["'](?:[^<]*<(?!(?:\w+:)?t[\s>])){1,20}[^<]*<[^<>]*>)([^<]*)"""
)
_BARE_FORMULA = re.compile(rb"(?:f>|<f\s[^<>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>|</(?:\w+:)?c>)")
_BUILT_IN_PERCENT = {"9", "10"}


class Styles(NamedTuple):
    """The numbers of the cell styles that change what a value means."""

    percent: frozenset[bytes] = frozenset()
    symbol: frozenset[bytes] = frozenset()


def is_percent_format(code: str) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped sign is only a label."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def percent_text(fraction: float) -> str:
    return exact_text(float(f"{100 * fraction:.15g}")) + "%"


def read_styles(archive: zipfile.ZipFile) -> Styles:
    if "xl/styles.xml" not in archive.namelist():
        return Styles()
    size = archive.getinfo("xl/styles.xml").file_size
    limits.check_bytes(size, limits.MAX_DOCUMENT_BYTES, "The workbook's list of styles")
    root = parse_xml(archive.read("xl/styles.xml"), "The workbook")
    formats = {
        entry.get("numFmtId"): is_percent_format(entry.get("formatCode", ""))
        for entry in root.iterfind("numFmts/numFmt")
    }
    fonts = {
        str(number)
        for number, font in enumerate(root.iterfind("fonts/font"))
        if font.find("name[@val='Symbol']") is not None
    }
    percent, symbol = set(), set()
    for number, style in enumerate(root.iterfind("cellXfs/xf")):
        if formats.get(style.get("numFmtId"), style.get("numFmtId") in _BUILT_IN_PERCENT):
            percent.add(b"%d" % number)
        if style.get("fontId") in fonts:
            symbol.add(b"%d" % number)
    return Styles(frozenset(percent), frozenset(symbol))


def pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part in pieces of about a megabyte, each of whole rows or whole texts."""
    rest = b""
    with archive.open(part) as stream:
        while chunk := stream.read(1 << 20):
            text = rest + chunk
            ends = [at + len(end) for end in (b"row>", b"si>") if (at := text.rfind(end)) >= 0]
            cut = max(ends, default=text.rfind(b"</") if len(text) > 1 << 22 else 0)
            cut = len(text) if len(text) - cut > 1 << 22 else cut
            rest = text[cut:]
            yield text[:cut]
    yield rest


def differs_from_display(piece: bytes) -> bool:
    """A quick test that spares most workbooks the rewriting."""
    return b't="e"' in piece or b"Symbol" in piece or bool(_BARE_FORMULA.search(piece))


def as_displayed(archive: zipfile.ZipFile, styles: Styles) -> bytes:
    """A copy of the workbook with those cells rewritten."""
    shared = _shared_texts(archive) if styles.symbol else []
    marked = styles.percent | styles.symbol
    with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in archive.infolist():
            if not part.filename.endswith((".xml", ".rels")):
                continue
            with new.open(part.filename, "w") as stream:
                for piece in pieces(archive, part):
                    piece = _SYMBOL_RUN.sub(lambda run: run[1] + _greek(run[2]), piece)
                    if differs_from_display(piece) or not marked.isdisjoint(_STYLE.findall(piece)):
                        piece = _CELL.sub(lambda cell: _displayed(cell, styles, shared), piece)
                    stream.write(piece)
    return copy.getvalue()


def _greek(text: bytes) -> bytes:
    parts = re.split(r"(&#?\w+;)", text.decode(errors="replace"))
    return "".join(part if part[:1] == "&" else in_symbol_font(part) for part in parts).encode()


def _shared_texts(archive: zipfile.ZipFile) -> list[bytes]:
    """Each shared text, or nothing for one whose parts have fonts of their own."""
    parts = [part for part in archive.infolist() if part.filename.endswith("sharedStrings.xml")]
    return [
        _plain_text(entry)
        for part in parts
        for piece in pieces(archive, part)
        for entry in re.split(rb"<(?:\w+:)?si\b", piece)[1:]
    ]


def _plain_text(entry: bytes) -> bytes:
    found = re.search(rb"[<:]t(?:\s[^<>]*)?>([^<]*)", entry)
    return found[1] if found and b"rFont" not in entry else b""


def _displayed(cell: re.Match[bytes], styles: Styles, shared: list[bytes]) -> bytes:
    prefix, attributes, body = cell.groups()
    kind = found[1] if (found := _TYPE.search(attributes)) else b"n"
    style = found[1] if (found := _STYLE.search(attributes)) else b"0"
    value = found[1] if (found := _VALUE.search(body)) else b""
    text = b""
    if kind == b"e":
        text = value
    elif kind == b"n" and not value and _FORMULA.search(body):
        text = UNCALCULATED.encode()
    elif kind == b"n" and value and style in styles.percent:
        text = percent_text(float(value)).encode()
    elif style in styles.symbol and kind in (b"s", b"inlineStr"):
        text = _greek(shared[int(value)] if kind == b"s" else _plain_text(body))
    if not text:
        return cell[0]
    start = b'<%sc%s t="str">' % (prefix, _TYPE.sub(b"", attributes))
    return b"%s<%sv>%s</%sv></%sc>" % (start, prefix, text, prefix, prefix)
