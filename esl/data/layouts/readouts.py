"""Several values for one well: read-outs to choose from, a reference to subtract, and images."""

import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Findings, listing
from esl.data.layouts.headings import wavelength_in
from esl.data.numbers import exact_text, read_numbers
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import NAME_ROLES, TIME_ROLES, response_in_title, response_kind
from esl.data.units import words

_CONTENTS = (*NAME_ROLES, "dose", "support_drug", "support_dose")
_WHICH_WELL = ("experiment", "plate", "well", "replicate", *TIME_ROLES, *_CONTENTS)
RAW_SIGNAL = "raw signal"


def identity(cells: pd.DataFrame, *more: str) -> list[str]:
    """The columns that together tell one well, at one time, from all others."""
    return [role for role in (*_WHICH_WELL, *more) if role in cells]


def signals(table: Table, options: ImportOptions, findings: Findings) -> pd.Series:
    """The responses as numbers, NaN where a cell has none."""
    cells = table.cells
    numbers = read_numbers(cells, ["response"], options.decimal, table.separator, findings)
    return numbers["response"]["value"].where(numbers["response"]["suffix"].isin(["", "%"]))


def _as_text(values: pd.Series, otherwise: pd.Series) -> pd.Series:
    texts = per_value(values, lambda value: exact_text(float(f"{value:.12g}")))
    return texts.where(values.notna(), otherwise)


def choose_readout(table: Table, options: ImportOptions, findings: Findings) -> None:
    """Keep the rows of one read-out, less its reference if there is one."""
    names = list(table.text("readout").unique()) if "readout" in table.cells else [""]
    if len(names) > 1 and "" in names:
        table.cells["readout"] = table.cells["readout"].replace("", "unnamed")
        names = [name or "unnamed" for name in names]
    chosen = names[0]
    if len(names) > 1:
        findings.readouts = tuple(names)
    if options.readout and chosen:
        chosen = _find(options.readout, names, "readout")
    elif len(names) > 1:
        prompt = f"The file has the read-outs {listing(names)}. Which one shows the living cells?"
        findings.ask("readout", f"{prompt} Another can be subtracted as its reference.", names)
    elif options.readout:
        findings.warn(f"The file has only one read-out, so '{options.readout}' was not looked for.")
    if options.reference_readout:
        reference = _find(options.reference_readout, names, "reference_readout")
        if reference != chosen:
            _subtract(table, chosen, reference, options, findings)
        elif options.readout or len(names) == 1:
            raise OptionError(f"'{chosen}' cannot be its own reference.", "reference_readout")
    elif len(names) > 1 and options.readout:
        others = listing(name for name in names if name != chosen)
        findings.note(
            f"'{chosen}' was read, and not {others}. A reference wavelength can be subtracted.",
            "reference_readout",
        )
    if chosen.startswith("Average over replicates"):  # BMG writes the mean into each of the wells
        findings.warn(
            f"'{chosen}' gives all replicates their mean, so the results will look surer than "
            "they are. Use the raw data if you have them."
        )
    if "readout" in table.cells:
        plates, kept = table.text("plate"), table.cells["readout"] == chosen
        if options.readout and (lost := set(plates.unique()) - set(plates[kept].unique())):
            findings.warn(f"{listing(sorted(lost))} has no read-out '{chosen}', and was left out.")
        table.cells = table.cells[kept].drop(columns="readout")
    if table.headers.get("response") == RAW_SIGNAL:
        # An instrument's read-out may be called "Viability", and is raw unless it names a scale.
        inhibition = chosen if response_kind(chosen) == "inhibition" else ""
        table.headers["response"] = response_in_title([chosen]) or inhibition or RAW_SIGNAL
    table.headers.setdefault("response", RAW_SIGNAL if wavelength_in(chosen) else chosen)


def _find(wanted: str, names: list[str], option: str) -> str:
    """A read-out by its name, or by words that only its name has: 570 finds "MTT:570"."""
    said = set(words(wanted)) - {"nm"}
    for found in (
        [name for name in names if name == wanted],
        [name for name in names if set(words(name)) - {"nm"} == said],
        [name for name in names if said and said <= set(words(name))],
    ):
        if len(found) == 1:
            return found[0]
    has = f"Choose one of {listing(names, 20)}." if any(names) else "The file has only one."
    raise OptionError(f"'{wanted}' does not name one of the file's read-outs. {has}", option)


def _subtract(
    table: Table, chosen: str, reference: str, options: ImportOptions, findings: Findings
) -> None:
    table.cells = cells = table.cells[table.cells["readout"].isin([chosen, reference])].copy()
    keys = identity(cells, "image")
    # Rows that nothing tells apart are paired in the order of the file.
    wells = cells[keys].assign(
        turn=cells.groupby([*keys, "readout"], sort=False).cumcount(),
        value=signals(table, options, findings),
    )
    own = cells["readout"] == chosen
    paired = wells[own].merge(wells[~own], "left", [*keys, "turn"], suffixes=("", "_reference"))
    if paired["value_reference"].isna().all():
        raise OptionError(
            f"'{reference}' has no values for the wells of '{chosen}'.", "reference_readout"
        )
    difference = (paired["value"] - paired["value_reference"]).set_axis(cells.index[own])
    lacking = cells["response"][own].where(wells["value"][own].isna(), "without a reference")
    cells.loc[own, "response"] = _as_text(difference, lacking)
    findings.note(f"'{chosen}' was read, less '{reference}' in the same well.")


def average_images(table: Table, options: ImportOptions, findings: Findings) -> None:
    """Images of one well are parts of it, and must not count as replicates."""
    if "image" not in table.cells:
        return
    cells = table.cells.drop(columns="image")
    if "well" in cells and (again := cells.duplicated(keys := identity(cells))).any():
        values = signals(table, options, findings)
        means = values.groupby([cells[key] for key in keys], sort=False).transform("mean")
        cells = cells.assign(response=_as_text(means, cells["response"]))[~again]
        findings.note("The images of each well were averaged.")
    table.cells = cells
