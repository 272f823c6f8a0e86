"""Habits of tables that labs make by hand or by script. All numbers are made up."""

import pytest

from tests.data.helpers import look, read, wells

VIABILITY = {"treatment_h": 72, "response": "viability"}
SIGNAL = {"treatment_h": 72, "response": "signal"}


def pooling(text, **options):
    return [warning for warning in look(text, **options).warnings if "differ only in" in warning]


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Sample", "environment"),
        ("sample_type", "environment"),
        ("Pretreatment", "environment"),
        ("Organoid", "cell_line"),
        ("Cells", "cell_line"),
        ("Nanoparticle", "drug"),
    ],
)
def test_named_series_keep_their_own_controls(header, role):
    text = f"{header},Dose (uM),OD\nP,0,1\nP,1,0.5\nP,9,0.2\nQ,0,2\nQ,2,1.8\nQ,8,1\n"
    expected = [("P", 1, 0.5), ("P", 9, 0.2), ("Q", 2, 0.9), ("Q", 8, 0.5)]
    assert wells(text, role, **SIGNAL) == expected


def test_samples_that_share_their_controls_are_drugs():
    text = "Sample,Dose (uM),OD\nBlank,,0.1\nDMSO,0,1.1\nP,1,0.6\nP,9,0.2\nQ,1,1\nQ,9,0.8\n"
    expected = [("P", 1, 0.5), ("P", 9, 0.1), ("Q", 1, 0.9), ("Q", 9, 0.7)]
    assert wells(text, "drug", **SIGNAL) == expected


def test_a_control_group_with_a_dose_series_is_a_condition():
    expected = [("Control", 1, 0.8), ("Control", 9, 0.4), ("siX", 1, 0.6), ("siX", 9, 0.2)]
    for header in ("Group,Dose (uM)", "Treatment,Cisplatin (uM)"):
        text = f"{header},Viability\nControl,1,80\nControl,9,40\nsiX,1,60\nsiX,9,20\n"
        assert wells(text, "environment", **VIABILITY) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Sample,Dose (uM),Viability\nS1,1,80\nS2,1,81\nS3,9,40\nS4,9,41\n",
        "Sample,Treatment,Viability\nS1,D 1 uM,80\nS2,D 1 uM,81\nS3,D 9 uM,40\nS4,D 9 uM,41\n",
        "Sample,Dose (uM),Viability\nRep 1,1,80\nRep 1,9,40\nRep 2,1,81\nRep 2,9,41\n",
        "Sample,Run,Dose (uM),Viability\nP,1,1,80\nP,1,9,40\nQ,2,1,81\nQ,2,9,41\n",
    ],
)
def test_names_of_single_wells_or_of_repeats_make_no_conditions(text):
    assert set(read(text, **VIABILITY)["environment"]) == {""}


def test_many_unknown_series_and_seeding_densities_are_not_pooled_in_silence():
    rows = "".join(f"X{tumour},{dose},{90 / dose}\n" for tumour in range(15) for dose in (1, 2))
    assert pooling(f"Tumour,Dose (uM),Viability\n{rows}", **VIABILITY)
    text = "Seeding density,Dose (uM),Viability\n500,1,90\n500,2,50\n900,1,95\n900,2,70\n"
    assert pooling(text, **VIABILITY)


def test_names_of_rows_survive_where_doses_run_across():
    text = ",0.1 uM,1 uM\nP rep 1,90,50\nP rep 2,91,51\nQ rep 1,95,70\n"
    assert list(read(text, **VIABILITY)["environment"]) == list("PPPPQQ")
    text = "Cell line,Drug\\Dose (nM),100,1000\nH,P,90,50\nH,Q,95,70\n"
    assert wells(text, "drug", **VIABILITY)[1:3] == [("P", 1, 0.5), ("Q", 0.1, 0.95)]


def test_rows_of_signals_are_replicates_and_their_viability_is_no_well():
    text = "Conc (uM),0,1,9\nOD1,2,1,0.4\nOD2,2,1.2,0.2\nViability (%),100,55,15\n"
    expected = [("", 1, 0.5), ("", 9, 0.2), ("", 1, 0.6), ("", 9, 0.1)]
    assert wells(text, "environment", **SIGNAL) == expected


def test_a_cell_line_that_spells_a_unit_is_no_second_drug():
    table = read("Dose (uM),T24,OCUB-M,HT29,UM-UC-3\n1,90,91,92,93\n9,50,51,52,53\n", **VIABILITY)
    assert list(table["environment"][:4]) == ["T24", "OCUB-M", "HT29", "UM-UC-3"]
    assert not table["support_dose_uM"].any()


def test_tables_side_by_side_keep_their_own_doses():
    text = "Dox (nM),Viability,,Cis (uM),Viability\n1,90,,5,80\n10,50,,,\n"
    expected = [("Dox", 0.001, 0.9), ("Cis", 5, 0.8), ("Dox", 0.01, 0.5)]
    assert wells(text, "drug", **VIABILITY) == expected
    text = "P,,Q,\nDose (uM),Viability,Dose (uM),Viability\n1,90,5,80\n"
    assert wells(text, "environment", "drug", **VIABILITY) == [("P", "", 1, 0.9), ("Q", "", 5, 0.8)]


@pytest.mark.parametrize(
    "text",
    [
        ",Dose (uM),P,Q\n0,1,90,80\n1,3,50,40\n2,9,20,10\n",
        "No,Dose (uM),P,Q\n1,1,90,80\n2,3,50,40\n3,9,20,10\n",
        "Dose (uM),log dose,P,Q\n1,0,90,80\n3,0.48,50,40\n9,0.95,20,10\n",
        "Dose (uM),Volume (uL),P,Q\n1,5,90,80\n3,5,50,40\n9,5,20,10\n",
        "Dose (uM),P,Q\n1,90 ± 2,80 ± 3\n3,50 ± 1,40±2\n9,20 +/- 1,10 ± 1\n",
    ],
)
def test_what_accompanies_the_responses_is_no_condition(text):
    found = wells(text, "environment", **VIABILITY)
    assert (len(found), found[0], found[-1]) == (6, ("P", 1, 0.9), ("Q", 9, 0.1))


def test_the_limits_of_an_interval_are_not_the_responses():
    assert wells("Dose (uM),mean,lower,upper\n1,90,85,95\n", **VIABILITY) == [(1, 0.9)]


def test_headings_that_pandas_filled_in_continue_the_one_on_their_left():
    text = "Dose (uM),P,Unnamed: 2,Q,Unnamed: 4\n1,90,91,80,81\n"
    assert list(read(text, **VIABILITY)["environment"]) == list("PPQQ")


def test_control_cells_with_a_curve_do_not_divide_the_others():
    text = "Dose (uM),Control Rep1,Control Rep2,KD Rep1,KD Rep2\n"
    text += "1,90,91,70,71\n3,60,61,40,41\n9,30,31,10,11\n"
    assert wells(text, "environment", **VIABILITY)[1:3] == [("Control", 1, 0.91), ("KD", 1, 0.7)]


def test_names_and_doses_on_the_first_row_of_a_block_hold_for_all_of_it():
    text = "Cell line,Dose (uM),Viability\nP,1,90\n,3,50\n,9,10\nQ,1,95\n,3,70\n,9,30\n"
    assert list(read(text, **VIABILITY)["cell_line"]) == list("PPPQQQ")
    text = "Dose (uM),OD\n0,2\n,2.1\n,1.9\n1,1\n,1.2\n,0.8\n"
    assert wells(text, **SIGNAL) == [(1, 0.5), (1, 0.6), (1, 0.4)]


def test_n_counts_repeats():
    text = "Dose (uM),N1_1,N1_2,N2_1,N2_2\n1,90,91,80,81\n"
    assert list(read(text, **VIABILITY)["experiment"]) == ["N1", "N1", "N2", "N2"]
    text = "N,Dose (uM),Viability\n1,1,90\n1,9,50\n2,1,80\n2,9,40\n"
    assert read(text, repeats="experiments", **VIABILITY)["experiment"].nunique() == 2


@pytest.mark.parametrize("label", ["Cont", "Control_100", "ctl_vehicle", "Non-treated"])
def test_spellings_of_the_control(label):
    assert wells(f"{label},1uM,9uM\n40,20,10\n", **SIGNAL) == [(1, 0.5), (9, 0.25)]


@pytest.mark.parametrize(
    "header",
    [
        "Cell line,concentration_reported (uM),Optical density",
        "Línea celular,Concentración (µM),Absorbancia",
        "细胞系,浓度(μM),吸光度",
    ],
)
def test_spellings_of_headers(header):
    text = f"{header}\nP,0,2\nP,1,1\n"
    assert wells(text, "cell_line", "drug", treatment_h=72) == [("P", "", 1, 0.5)]


def test_dead_cells_and_a_share_of_solvent_raise_no_question_or_warning():
    text = "dose_uM,cell_count,dead_count,cell_count__ctrl,dead_count__ctrl\n1,50,9,100,2\n"
    assert wells(text, treatment_h=72) == [(1, 0.5)]
    reading = look("Drug,Dose,Unit,RLU\nDMSO,0.1,%,100\nP,1,uM,50\n", treatment_h=72)
    assert reading.warnings == reading.about_curves


def test_plate_maps_of_gdr_and_with_numbered_labels():
    plate = "Well,Signal\nA1,110\nA2,60\nA3,30\nA4,10\n"
    layout = "WellRow,WellColumn,Gnumber,Concentration\nA,1,vehicle,0\nA,2,G1,1\nA,3,G2,1\n"
    assert list(read(plate, plate_map=layout, dose_unit="uM", **SIGNAL)["drug"]) == ["G1", "G2"]
    layout = "Well,Treatment\nA1,NegControl0001\nA2,1uM_P0001\nA3,1uM_P0002\nA4,BlankControl0001\n"
    assert wells(plate, "drug", plate_map=layout, **SIGNAL) == [("P", 1, 0.5), ("P", 1, 0.2)]
    layout = "Well,Treatment\nA1,NegControl0001\nA2,P 1.0025\n"
    assert wells(plate, plate_map=layout, dose_unit="uM", **SIGNAL)[0][0] == 1.0025
