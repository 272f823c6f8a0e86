"""One spelling for each name."""

import re
import unicodedata
from collections import Counter

import pandas as pd

from esl.data.cells import per_value
from esl.data.findings import Findings


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps exported text from running as a formula."""
    return re.sub(r"^'(?='*[=+\-@])", "", text)


def common_spellings(column: pd.Series, findings: Findings) -> pd.Series:
    """Names that differ only in case, spacing or a full stop take their commonest spelling."""
    spellings: dict[str, str] = {}
    names = {}
    for text, _ in Counter(column.to_numpy()).most_common():
        name = " ".join(text.split())
        key = unicodedata.normalize("NFKC", name).casefold()
        names[text] = spellings.setdefault(key.rstrip(".") or key, name)
        if names[text] != name and len(findings.notices) < 50:
            findings.note(f"'{name}' was taken to be '{names[text]}'.")
    return per_value(column, names.__getitem__)
