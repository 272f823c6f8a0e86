"""A sheet of cells -> a table with one well per row, whatever its layout."""

from esl.data.cells import Sheet, Table
from esl.data.findings import Findings
from esl.data.layouts.finding import find_wells
from esl.data.layouts.plate import one_value_per_well, publish_plates, with_plate_map
from esl.data.layouts.readouts import average_images, choose_readout
from esl.data.layouts.rows import leave_out_errors
from esl.data.options import ImportOptions
from esl.data.units import plain

_MOST_DRAWN = 50_000  # wells of a table with its own doses, beyond which no plates are kept


def read_table(
    sheet: Sheet, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> Table:
    """Each well with what it holds, by the table's own doses or by a plate map."""
    for_sheet, for_map = _share_choices(sheet, plate_map, options)
    table, own_map = find_wells(sheet, plate_map, for_sheet, findings)
    table.separator = sheet.separator
    if "dose" in table.cells:
        choose_readout(table, options, findings)
        average_images(table, options, findings)
        if "well" in table.cells and len(table.cells) <= _MOST_DRAWN:
            publish_plates(table, options, findings)
        if options.plate_map:
            findings.warn("The plate map was not used, because the table has its own doses.")
    else:
        one_value_per_well(table, options, findings)
        publish_plates(table, options, findings)
        table = with_plate_map(table, plate_map, own_map, for_map, findings)
    leave_out_errors(table, findings)
    return table


def _share_choices(
    sheet: Sheet, plate_map: Sheet | None, options: ImportOptions
) -> tuple[ImportOptions, ImportOptions]:
    """A header that the user names may be one of the measurements or one of the plate map."""
    if not (options.columns or options.ignore or options.values):
        return options, options
    here, there = (
        {plain(text) for text in one.cells.head(300).to_numpy().ravel()} if one else set()
        for one in (sheet, plate_map)
    )

    def keeping(wanted: set[str]) -> ImportOptions:
        columns = {role: name for role, name in options.columns.items() if plain(name) in wanted}
        ignore = [name for name in options.ignore if plain(name) in wanted]
        return options.replacing(columns=columns, ignore=ignore)

    named = set(map(plain, (*options.columns.values(), *options.ignore)))
    label = {plain(options.columns.get("control", ""))}  # may be a label of wells, not a header
    return keeping(named - (there - here)), keeping(there | label).replacing(values=())
