"""A pzfx file, which GraphPad Prism opens: XY tables of the wells and of the fitted curves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from esl.analysis.words import displayed, schedule_in_words
from esl.calibration.result import Result
from esl.figures.chart import SIMULATED
from esl.report.curves import FittedCurve, fitted_curves
from esl.report.markup import xml_text
from esl.report.methods import methods_paragraph

_MOST_COLUMNS = 250  # Prism takes 256 data sets in a table, and as many subcolumns in each
_MOST_DRUGS = 150  # and 500 tables in a file. More drugs than this share their tables.
_NOTES = (
    "Y is viability in per cent of the untreated control. Outliers are marked as excluded. In the "
    "tables of experiments, each subcolumn is one experiment's mean: use those for statistics. A "
    "fitted curve has the median, then the upper and lower end of its 95 % interval."
)


class _Column(NamedTuple):
    """Prism's data set. Its tables have a row for each dose, and a column for each subcolumn."""

    title: str
    values: pd.DataFrame
    excluded: pd.DataFrame | None = None


class _Table(NamedTuple):
    title: str
    dose_title: str
    columns: Sequence[_Column]
    has_limits: bool = False  # the subcolumns are a value and its limits, not replicates


def _wells(title: str, curve: FittedCurve) -> _Column:
    """A subcolumn never mixes experiments. Any wells beyond Prism's limit are left out."""
    wells = curve.wells.assign(well=curve.wells.groupby(["experiment", "dose"]).cumcount())
    values, excluded = (
        wells.pivot(index="dose", columns=["experiment", "well"], values=name)
        .sort_index(axis=1)
        .iloc[:, :_MOST_COLUMNS]
        for name in ("viability", "outlier")
    )
    return _Column(title, values, excluded)


def _means(title: str, curve: FittedCurve, experiments: Sequence[str]) -> _Column:
    """An experiment has the same subcolumn in every data set, so that Prism can pair them."""
    wells = curve.wells[~curve.wells["outlier"]]
    means = wells.groupby(["dose", "experiment"])["viability"].mean().unstack()
    return _Column(title, means.reindex(columns=experiments[:_MOST_COLUMNS]))


def _tables(result: Result) -> Iterator[_Table]:
    by_drug = len({fit.condition.drug for fit in result.fits}) <= _MOST_DRUGS
    families = defaultdict(list)
    for curve in fitted_curves(result):
        families[curve.fit.condition.drug if by_drug else "", curve.fit.dose_unit].append(curve)
    for (drug, unit), family in families.items():
        for start in range(0, len(family), _MOST_COLUMNS):
            curves = family[start : start + _MOST_COLUMNS]
            name = (drug or "Viability") + (f" {start // _MOST_COLUMNS + 1}" if start else "")
            name += f" ({SIMULATED.lower()})" if result.measurements.simulated else ""
            yield from _family_tables(name, f"{drug or 'Dose'} ({unit})", curves, by_drug)


def _family_tables(
    name: str, dose_title: str, curves: Sequence[FittedCurve], by_drug: bool
) -> Iterator[_Table]:
    several = len({curve.schedule for curve in curves}) > 1
    titled = []
    for curve in curves:
        condition = displayed(curve.fit.condition)
        names = [*condition[:2], "" if by_drug else condition.drug]
        names += [schedule_in_words(curve.fit, curve.schedule) if several or condition[3] else ""]
        titled.append((", ".join(filter(None, names)) or condition.label, curve))
    yield _Table(f"{name}: wells", dose_title, [_wells(*one) for one in titled])
    if any(curve.wells["experiment"].nunique() > 1 for curve in curves):
        experiments = list(pd.concat([curve.wells["experiment"] for curve in curves]).unique())
        means = [_means(*one, experiments) for one in titled]
        yield _Table(f"{name}: experiments", dose_title, means)
    fitted = [
        _Column(title, pd.DataFrame(curve.ends[[0, 2, 1]].T, curve.doses))
        for title, curve in titled
    ]
    yield _Table(f"{name}: fitted curves", dose_title, fitted, has_limits=True)


def _titled(parent: Element, title: str) -> Element:
    SubElement(parent, "Title").text = xml_text(title)
    return parent


def _add_subcolumn(column: Element, values: np.ndarray, excluded: np.ndarray) -> None:
    subcolumn = SubElement(column, "Subcolumn")
    for value, out in zip(values, excluded, strict=True):
        cell = SubElement(subcolumn, "d", {"Excluded": "1"} if out else {})
        cell.text = f"{value:.10g}" if np.isfinite(value) else None


def _table_element(number: int, table: _Table) -> Element:
    doses = np.unique(np.concatenate([column.values.index for column in table.columns]))
    width = max(column.values.shape[1] for column in table.columns)
    kind = {"YFormat": "replicates", "Replicates": str(width)}
    kind = {"YFormat": "upper-lower-limits"} if table.has_limits else kind
    fixed = {"XFormat": "numbers", "TableType": "XY", "EVFormat": "AsteriskAfterNumber"}
    element = _titled(Element("Table", {"ID": f"Table{number}"} | fixed | kind), table.title)
    x = SubElement(element, "XColumn", Width="110", Decimals="6", Subcolumns="1")
    _add_subcolumn(_titled(x, table.dose_title), doses, np.zeros(len(doses), bool))
    for column in table.columns:
        y = SubElement(
            element, "YColumn", Width=str(80 * width), Decimals="1", Subcolumns=str(width)
        )
        _titled(y, column.title)
        values, excluded = np.full((2, width, len(doses)), np.nan)
        own = slice(column.values.shape[1])
        values[own] = column.values.reindex(doses).to_numpy(float).T
        if column.excluded is not None:
            excluded[own] = column.excluded.reindex(doses).to_numpy(float).T
        for subcolumn, flags in zip(values, excluded == 1, strict=True):
            _add_subcolumn(y, subcolumn, flags)
    return element


def write_prism(result: Result, stream: IO[bytes]) -> None:
    """For each drug: its wells, each experiment's means if there are several, and its curves."""
    tables = list(_tables(result))
    created = Element("Created")
    # As in the files that Prism 6 writes, whose format this is.
    SubElement(
        created, "OriginalVersion", CreatedByProgram="GraphPad Prism", CreatedByVersion="6.0f.254"
    )
    infos, sequence = Element("InfoSequence"), Element("TableSequence", Selected="1")
    SubElement(infos, "Ref", ID="Info0", Selected="1")
    info = _titled(Element("Info", ID="Info0"), "Written by ESL")
    SubElement(info, "Notes").text = xml_text(f"{_NOTES} {methods_paragraph(result)}")
    for number in range(len(tables)):
        SubElement(
            sequence, "Ref", {"ID": f"Table{number}"} | ({} if number else {"Selected": "1"})
        )
    stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
    stream.write(b'<GraphPadPrismFile PrismXMLVersion="5.00">\n')
    stream.writelines(_bytes(element) for element in (created, infos, info, sequence))
    # One table at a time, so that a screen's file is never in memory as a whole.
    stream.writelines(_bytes(_table_element(*one)) for one in enumerate(tables))
    stream.write(b"</GraphPadPrismFile>\n")


def _bytes(element: Element) -> bytes:
    return (tostring(element, "unicode") + "\n").encode()
