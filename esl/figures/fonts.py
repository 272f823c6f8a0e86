"""Fonts for names in scripts that the figures' own font lacks, and measuring text. In points."""

import logging
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

USUAL_FONT = "DejaVu Sans"  # comes with Matplotlib
LEADING = 1.25  # a line's height over its font size

# A font for another script often has no bold, and its regular weight does well in a title.
logging.getLogger("matplotlib.font_manager").addFilter(lambda note: "weight" not in str(note.msg))


class Fonts(NamedTuple):
    settings: dict[str, Any]  # for Matplotlib
    warning: str  # what will not print as it should, and what to do


@cache
def _usual_letters() -> frozenset[int]:
    return frozenset(FT2Font(font_manager.findfont(USUAL_FONT)).get_charmap())


def unusual_letters(text: str) -> set[str]:
    """Those that the usual font lacks. Line breaks and joiners need no shape."""
    return {
        letter
        for letter in set(text)
        if ord(letter) not in _usual_letters() and unicodedata.category(letter) not in ("Cc", "Cf")
    }


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the machine's fonts only at its first run, and misses later ones."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, NotImplementedError):  # not a font that it can read
            font_manager.fontManager.addfont(path)


@lru_cache(4096)
def _font_with(letter: str, known_fonts: int) -> Any:
    """The plainest font that has this letter, or None. `known_fonts` renews the cache."""

    def plainness(entry: Any) -> tuple:
        odd = (entry.style != "normal", entry.weight not in (400, "normal"), "Mono" in entry.name)
        return *odd, not re.search("Sans|Hei|Gothic|Arial", entry.name), entry.name

    for entry in sorted(font_manager.fontManager.ttflist, key=plainness):
        # A "last resort" font has a box for every letter, and colour emoji are pictures.
        if not re.search("Last ?Resort|Color Emoji", entry.name):
            with suppress(OSError, RuntimeError):
                if FT2Font(entry.fname).get_char_index(ord(letter)):
                    return entry
    return None


def fonts_for(texts: Iterable[str]) -> Fonts:
    text = "".join(texts)
    if letters := sorted(unusual_letters(text)):
        _add_new_fonts()
    found = {one: _font_with(one, len(font_manager.fontManager.ttflist)) for one in letters}
    entries = [entry for entry in found.values() if entry]
    # Matplotlib embeds only TrueType outlines as editable text. Others must be drawn as shapes.
    profiles = [FT2Font(entry.fname).get_sfnt_table("maxp") for entry in entries]
    true_type = all(profile and profile["maxPoints"] for profile in profiles)
    settings = {
        "font.family": ["sans-serif", *dict.fromkeys(entry.name for entry in entries)],
        "pdf.fonttype": 42 if true_type else 3,
    }
    warning = ""
    if missing := [letter for letter, entry in found.items() if entry is None]:
        shown = " ".join(missing[:8]) + (" and others" if len(missing) > 8 else "")
        warning = (
            f"The computer that runs ESL has no font for {shown}, so PDF, PNG and TIFF show boxes "
            "in their place. Use SVG, change those names, or install a font that has them (such as "
            "Noto Sans CJK or Noto Emoji) and restart ESL."
        )
    elif mpl.__version_info__ < (3, 11) and {"R", "AL"} & set(map(unicodedata.bidirectional, text)):
        warning = "Names written from right to left need SVG, or Matplotlib 3.11 or later."
    return Fonts(settings, warning)


@lru_cache(16384)
def _line_width(line: str, families: tuple[str, ...], weight: str) -> float:
    """At a font size of 1."""
    font = font_manager.FontProperties(family=list(families), size=100, weight=weight)
    return text_to_path.get_text_width_height_descent(line, font, False)[0] / 100


def text_width(text: str, size: float, weight: str = "normal") -> float:
    families = tuple(mpl.rcParams["font.family"])
    return size * max(_line_width(line, families, weight) for line in text.split("\n"))


def text_height(text: str, size: float) -> float:
    return LEADING * size * (text.count("\n") + 1) if text else 0.0


def wrapped(text: str, width: float, size: float, weight: str = "normal") -> str:
    """Break at spaces, but not before a unit, and inside a word only if it alone is too wide."""
    lines, space = [], 0.32 * size
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in re.split(r"(?<!\d) | (?![pnµm]M|h\b|%)", paragraph):
            needed = text_width(word, size, weight)
            if line and used + space + needed > width:
                lines.append(line)
                line = ""
            line, used = (f"{line} {word}", used + space + needed) if line else (word, needed)
            while len(line) > 1 and used > width:
                fitting = max(1, int(len(line) * width / used) - 1)
                lines.append(line[:fitting])
                line = line[fitting:]
                used = text_width(line, size, weight)
        lines.append(line)
    return "\n".join(lines)
