"""Which layout a sheet has: an instrument's, grids, bare blocks, matrices or a headed table."""

from contextlib import suppress
from dataclasses import replace

from esl.data.cells import Sheet, Table, per_value
from esl.data.findings import Findings, UnansweredError
from esl.data.layouts import blocks as bare
from esl.data.layouts.grids import TOO_LARGE, find_grids
from esl.data.layouts.instruments import recognise
from esl.data.layouts.matrix import read_matrices
from esl.data.layouts.plate import scans_table
from esl.data.layouts.plate_map import from_layers, is_layer, read_plate_map
from esl.data.layouts.scans import Scan
from esl.data.layouts.tables import NoDosesError, read_headed
from esl.data.layouts.titled_grids import read_titled
from esl.data.layouts.wells_across import read_wells_across
from esl.data.limits import check_wells
from esl.data.numbers import is_number
from esl.data.options import ImportOptions, OptionError
from esl.errors import InputError

_LARGEST_PLATE = (32, 48)


def find_wells(
    sheet: Sheet, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> tuple[Table, Table | None]:
    """The wells, with or without doses, and the sheet's own plate map if it has one."""
    grids = _grids(sheet, plate_map is not None, options, findings)
    instrument = None if options.block else recognise(sheet)
    layers = [grid for grid in grids if is_layer(grid)]
    if instrument and (grids or options.columns.keys() <= {"control"}):
        check_wells(sheet.cells.size)
        if (export := instrument.read(sheet, grids)).scans:
            findings.layout = f"{instrument.NAME} export"
            if export.layout is None and layers:
                with suppress(InputError):  # a reader's own layout need not make sense as a map
                    export.layout = from_layers(layers)
            return scans_table(sheet, export, layers, options, findings), export.layout
    if grids and not (instrument and len(layers) == len(grids)):
        return _from_grids(sheet, grids, plate_map, options, findings)
    if not (instrument or options.columns) and (export := read_wells_across(sheet)).scans:
        findings.layout = "wells across"
        return scans_table(sheet, export, [], options, findings), None
    if instrument and not options.columns and _settings_pass_for_a_table(sheet, options):
        scans = _last_resort(sheet, plate_map, instrument.NAME, options, findings)
        return _from_grids(sheet, scans, plate_map, options, findings)
    try:
        matrices = read_matrices(sheet, options, findings)
        return matrices or read_headed(sheet, options, findings), None
    except InputError as error:
        if options.columns or isinstance(error, OptionError):
            raise _or_question(error, findings) from None
        name = instrument.NAME if instrument else ""
        if not (scans := _last_resort(sheet, plate_map, name, options, findings)):
            raise _or_question(error, findings) from None
    return _from_grids(sheet, scans, plate_map, options, findings)


def _settings_pass_for_a_table(sheet: Sheet, options: ImportOptions) -> bool:
    """An instrument's settings have units and numbers too, but few where responses would be."""
    try:
        responses = read_headed(sheet, options, Findings()).text("response")
    except (InputError, UnansweredError):
        return False
    return bool(per_value(responses, is_number, bool).mean() < 0.25)


def _or_question(error: InputError, findings: Findings) -> Exception:
    if not isinstance(error, NoDosesError) or len(error.numeric) < 2:
        return error
    findings.ask("columns", "Which column holds the doses?", error.numeric, "dose")
    return UnansweredError()


def _grids(sheet: Sheet, has_map: bool, options: ImportOptions, findings: Findings) -> list[Scan]:
    """Grids with letters and numbers; and bare blocks, if they were marked or are all there is."""
    if options.block:
        grids = []
        # Marking a block is also the way around a grid that is not understood.
        with suppress(InputError):
            grids = list(filter(is_layer, find_grids(sheet)))
        scans = _scans(sheet, bare.marked_blocks(sheet, options.block), findings)
        # Whatever stands above them, the marked cells are measurements, and each range a plate.
        return grids + [replace(scan, title=f"plate {at}") for at, scan in enumerate(scans, 1)]
    grids = find_grids(sheet)
    if options.columns.keys() - {"control"} or options.across or not all(map(is_layer, grids)):
        return grids
    mapped = {row for grid in grids for row, _ in grid.wells.values()}
    plates = [
        block
        for block in bare.find_blocks(sheet, narrowest=10)
        if block.is_plate
        and not bare.is_table(sheet, block, has_map or bool(grids))
        and not (block.labelled and block.top in mapped)
    ]
    return grids + _scans(sheet, plates, findings)


def _scans(sheet: Sheet, blocks: list[bare.Block], findings: Findings) -> list[Scan]:
    findings.blocks = tuple(map(str, blocks))
    for block in blocks[:10]:
        cells = str(block).partition("@")[0]
        findings.note(
            f"The cells {cells} were read as a plate, with well {block.first_well} top left.",
            "block",
        )
    return [block.scan(sheet) for block in blocks]


def _from_grids(
    sheet: Sheet,
    grids: list[Scan],
    plate_map: Sheet | None,
    options: ImportOptions,
    findings: Findings,
) -> tuple[Table, Table | None]:
    layers = [grid for grid in grids if is_layer(grid)]
    plates = [grid for grid in grids if not is_layer(grid)]
    if not plates and options.plate_map:  # the doses are elsewhere, whatever a title says
        plates = [grid for grid in layers if grid.is_numeric]
    if not plates:
        raise OptionError(
            "The grids look like a plate map: none holds measurements. Open the plate reader's "
            "file, and give this one as its plate map.",
            "plate_map",
        )
    findings.layout = "plate grid"
    export = read_titled(sheet, plates, options, findings)
    own_map = from_layers(layers) if layers and not options.plate_map else None
    return scans_table(sheet, export, layers, options, findings), own_map


def _last_resort(
    sheet: Sheet,
    plate_map: Sheet | None,
    instrument: str,
    options: ImportOptions,
    findings: Findings,
) -> list[Scan]:
    """No table was found. If anything says that the sheet holds a plate, find out where."""
    has_map = bool(options.plate_map)
    blocks = [b for b in bare.find_blocks(sheet) if not bare.is_table(sheet, b, has_map)]
    if not findings.layout and any((b.height, b.width) == _LARGEST_PLATE for b in blocks):
        raise InputError(TOO_LARGE)
    choices = [choice for block in blocks for choice in bare.plates_within(block)]
    if findings.layout or not (has_map or instrument or choices):
        return []
    mapped = set(read_plate_map(plate_map).cells["well"]) if plate_map and has_map else set()
    placed = [one for block in blocks for one in bare.placements(block, mapped)]
    findings.columns, findings.dropped = [], findings.dropped[:0]
    if len(sure := [block for block in placed if block.labelled]) == 1:
        return _scans(sheet, sure, findings)
    if instrument and len(blocks) == 1 and blocks[0].is_plate:
        return _scans(sheet, blocks, findings)
    looks = f"This looks like an export of {instrument}, but no" if instrument else "No"
    if not blocks:
        raise OptionError(
            f"{looks} wells with values were found. A plate needs row letters and column numbers, "
            "or a column Well, or its cells marked.",
            "block",
        )
    findings.ask(
        "block",
        f"{looks} row letters or names show which number is which well. Which cells hold the "
        "plate? The top left one is well A1, or the well written after @.",
        list(dict.fromkeys([*choices, *map(str, placed)] or map(str, blocks)))[:20],
    )
    raise UnansweredError
