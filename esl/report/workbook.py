"""One Excel workbook of a result. Numbers are numbers, and text is never read as a formula."""

import math
from collections.abc import Iterable, Iterator
from typing import IO, Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from esl.analysis import verdicts
from esl.analysis.answer import rows_of
from esl.analysis.comparison_table import T_TEST, changes_table
from esl.analysis.comparisons import FACTORS, MEASURES, comparisons_of, contrasts
from esl.analysis.estimates import in_words
from esl.analysis.measures import Measure, experiment_count, potency
from esl.analysis.potency import DOSES, IC50, Schedule, measured_or_nan, tested_schedules
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.data import gr_values
from esl.report.curves import fitted_curves
from esl.report.markup import xml_text
from esl.report.methods import methods_paragraph, methods_table, references

_MOST_ROWS = 1_048_575  # under a sheet's header; further rows go on to another sheet
_WIDEST = 70  # letters; longer texts are wrapped
_NAMES = ("Cell line", "Environment", "Drug", "Support drug")
_WELL_HEADERS = {
    "cell_line": "Cell line",
    "environment": "Environment",
    "drug": "Drug",
    "support_drug": "Support drug",
    "experiment": "Experiment",
    "plate": "Plate",
    "well": "Well",
    "dose_uM": "Dose",
    "dose_unit": "Dose unit",
    "support_dose_uM": "Support dose",
    "support_dose_unit": "Support dose unit",
    "treatment_h": "Treatment (h)",
    "growth_h": "Drug-free (h)",
}
_READING = (
    "Columns 2.5 % and 97.5 % hold the ends of the 95 % interval. A dose that lies outside the "
    "tested ones is left empty, and given as a bound in words."
)


def _curve_names(fit: Fit, schedule: Schedule) -> dict[str, object]:
    support, treatment, growth = schedule
    return dict(zip(_NAMES, fit.condition, strict=True)) | {
        "Support dose": support,
        "Support dose unit": fit.support_dose_unit,
        "Treatment (h)": treatment,
        "Drug-free (h)": growth,
    }


def _measure_cells(fit: Fit, measures: dict[str, Measure]) -> dict[str, object]:
    cells: dict[str, object] = {
        "IC50 (95 % interval)": in_words(measures[IC50]) if IC50 in measures else "",
        "Dose unit": fit.dose_unit,
    }
    for name, measure in measures.items():
        ends = measured_or_nan(measure.ends) if name in DOSES else measure.ends
        cells |= zip((name, f"{name}, 2.5 %", f"{name}, 97.5 %"), ends, strict=True)
    return cells


def _summary(result: Result) -> pd.DataFrame:
    doubts, rows = result.measurements.doubts, []
    for fit in result.fits:
        trust = {
            "Verdict": verdicts.verdict(fit, doubts),
            "Warnings": " ".join(verdicts.warnings(fit, doubts)),
        }
        for schedule in tested_schedules(fit):
            measures = potency(fit, schedule)
            count = max((experiment_count(fit, one) for one in measures.values()), default=None)
            cells = _measure_cells(fit, measures)
            rows.append(_curve_names(fit, schedule) | {"Experiments": count} | cells | trust)
    rows += [
        dict(zip(_NAMES, condition, strict=True)) | {"Verdict": "Not fitted", "Warnings": why}
        for condition, why in result.failures.items()
    ]
    return pd.DataFrame(rows)


def _experiments(result: Result) -> pd.DataFrame:
    rows = []
    for fit in (fit for fit in result.fits if fit.parts):
        for schedule in tested_schedules(fit):
            own: dict[str, dict[str, Measure]] = {}
            for name, measure in potency(fit, schedule).items():
                for part in measure.experiments:
                    own.setdefault(part.experiment, {})[name] = part
            rows += [
                _curve_names(fit, schedule) | {"Experiment": name} | _measure_cells(fit, measures)
                for name, measures in own.items()
            ]
    return pd.DataFrame(rows)


def _comparisons(result: Result) -> pd.DataFrame:
    tables = []
    for comparison in comparisons_of(result):
        found = contrasts(result.fits, comparison)
        names = dict.fromkeys([MEASURES[comparison.measure], *MEASURES.values()])
        table = changes_table([row for name in names for row in rows_of(found, name)])
        table.insert(0, "Compared by", FACTORS[comparison.by])
        tables += [table] if len(table) else []
    if not tables:
        return pd.DataFrame({"Comparison": ["These data have no two conditions to compare."]})
    return pd.concat(tables, ignore_index=True)


def _wells(result: Result) -> pd.DataFrame:
    wells = result.measurements.in_own_units
    outliers = [row for fit in result.fits for row in fit.outlier_wells.index]
    use = pd.Series("", wells.index).mask(wells["kept"], "put back by you")
    use = use.mask(wells.index.isin(outliers), "outlier, left out")
    table = wells[list(_WELL_HEADERS)].rename(columns=_WELL_HEADERS)
    table["Viability (%)"], table["GR value"] = 100 * wells["viability"], gr_values(wells)
    return table.assign(Note=use.mask(wells["excluded"], "excluded by you"))


def _curves(result: Result) -> pd.DataFrame:
    tables = [
        pd.DataFrame(
            _curve_names(curve.fit, curve.schedule)
            | {"Dose": curve.doses, "Dose unit": curve.fit.dose_unit}
            | dict(zip(("Viability (%)", "2.5 %", "97.5 %"), curve.ends, strict=True))
        )
        for curve in fitted_curves(result)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"Dose": []})


def _methods(result: Result) -> pd.DataFrame:
    texts = [("Methods", methods_paragraph(result))]
    texts += [("Reference", text) for text in references(result)]
    texts += [("Reading the sheets", _READING), ("The t-test", T_TEST)]
    return pd.concat([pd.DataFrame(texts, columns=["Setting", "Value"]), methods_table(result)])


def _telling(table: pd.DataFrame) -> pd.DataFrame:
    """Without columns that are empty, or that describe a support drug that there is none of."""
    empty = (table.isna() | (table == "")).all()
    unused = empty.get("Support drug", False) and not table["Support dose"].any()
    idle = ["Support dose", "Support dose unit"] if unused else []
    return table.drop(columns=[*table.columns[empty], *idle]) if len(table) else table


def _cells(sheet: Any, row: Iterable[Any]) -> Iterator[Any]:
    for value in row:
        if isinstance(value, bool):
            yield "yes" if value else "no"
        elif not isinstance(value, str):
            yield value if value is not None and math.isfinite(value) else None
        elif len(value) > _WIDEST or not value[:1].isalnum():
            cell = WriteOnlyCell(sheet, xml_text(value) or None)
            if value:
                # Left to itself, "=1+1" would become a formula and "#N/A" an error. The prefix
                # keeps it text even after someone has edited the cell.
                cell.data_type, cell.quotePrefix = "s", value[0] in "=+-@#"
                cell.alignment = Alignment(wrap_text=len(value) > _WIDEST, vertical="top")
            yield cell
        else:
            yield xml_text(value)


def _add_sheet(book: Workbook, name: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    headers = []
    for place, (header, column) in enumerate(table.items(), 1):
        letters = max((len(one) for one in column.unique() if isinstance(one, str)), default=9)
        width = min(max(letters, len(str(header)) + 3), _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = width + 2
        headers.append(WriteOnlyCell(sheet, header))
        headers[-1].font = Font(bold=True)
    sheet.append(headers)
    for row in table.itertuples(index=False):
        sheet.append(list(_cells(sheet, row)))


def write_workbook(result: Result, stream: IO[bytes]) -> None:
    """Sheets Summary, Comparisons, Experiments (if several), Wells, Curves and Methods."""
    book = Workbook(write_only=True)
    book.properties.creator = "ESL"
    for name, make in (
        ("Summary", _summary),
        ("Comparisons", _comparisons),
        ("Experiments", _experiments),
        ("Wells", _wells),
        ("Curves", _curves),
        ("Methods", _methods),
    ):
        table = _telling(make(result))
        if table.columns.empty:
            continue
        if result.measurements.simulated and name != "Methods":
            table = table.assign(Simulated=True)
        for part, start in enumerate(range(0, max(len(table), 1), _MOST_ROWS), 1):
            rows = table.iloc[start : start + _MOST_ROWS]
            _add_sheet(book, f"{name} {part}" if start else name, rows)
    book.save(stream)
