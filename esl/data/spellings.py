"""One spelling for each name."""

import re
import unicodedata

import numpy as np
import pandas as pd

from esl.data.findings import Findings


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps exported text from running as a formula."""
    return re.sub(r"^'(?='*[=+\-@])", "", text)


def common_spellings(column: pd.Series, findings: Findings) -> pd.Series:
    """Names that differ only in case, spacing or a full stop take their commonest spelling."""
    spellings: dict[str, str] = {}
    names = {}
    codes, texts = pd.factorize(column.to_numpy())
    for text in texts[np.argsort(-np.bincount(codes), kind="stable")]:
        name = " ".join(text.split())
        key = unicodedata.normalize("NFKC", name).casefold()
        names[text] = spellings.setdefault(key.rstrip(".") or key, name)
        if names[text] != name and len(findings.notices) < 50:
            findings.note(f"'{name}' was taken to be '{names[text]}'.")
    spelled = np.array([names[text] for text in texts], object)
    return pd.Series(spelled[codes], column.index, dtype=object)
