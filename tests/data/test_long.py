import pytest

from tests.data.helpers import asked, look, read, refusal, wells


def test_synergyfinder_blocks_with_the_same_names_are_replicates():
    table = read(
        """
        BlockId,DrugRow,DrugCol,ConcRow,ConcCol,Inhibition,ConcRowUnit,ConcColUnit
        1,A,B,0,0,0,nM,uM
        1,A,B,100,2,60,nM,uM
        2,A,B,100,2,70,nM,uM
        """,
        treatment_h=72,
    )
    assert list(table["replicate"]) == [1, 2]
    assert list(table["viability"]) == pytest.approx([0.4, 0.3])
    assert table.iloc[0][["drug", "support_drug"]].tolist() == ["A", "B"]
    assert table.iloc[0][["dose_uM", "support_dose_uM"]].tolist() == [0.1, 2]


def test_thunor_controls_are_matched_by_plate_and_time():
    text = """
        upid\twell\tcell.line\tdrug1\tdrug1.conc\tdrug1.units\ttime\tcell.count
        P1\tA1\tBT20\t\t\t\t24\t100
        P1\tA1\tBT20\t\t\t\t48\t200
        P2\tA1\tBT20\t\t\t\t48\t400
        P1\tB1\tBT20\tabe\t1e-6\tM\t24\t50
        P1\tB1\tBT20\tabe\t1e-6\tM\t48\t50
        P2\tB1\tBT20\tabe\t1e-6\tM\t48\t50
        """
    assert wells(text, "treatment_h") == [(24, 1, 0.5), (48, 1, 0.25), (48, 1, 0.125)]


def test_gr_metrics_hold_the_control_in_a_column():
    text = """
        cell_line,agent,perturbation,time,concentration,cell_count,cell_count__ctrl,cell_count__time0
        MCF10A,A,0,72,0.1,900,1000,200
        MCF10A,A,1,72,0.1,300,600,200
        """
    assert asked(text) == {"dose_unit"}
    assert wells(text, "environment", dose_unit="uM") == [("0", 0.1, 0.9), ("1", 0.1, 0.5)]


@pytest.mark.parametrize("control", ["0", "DMSO", "vehicle", "Control", "0.1% DMSO", "untreated"])
def test_signal_is_blanked_and_divided_by_the_median_control(control):
    rows = ["blank,10", f"{control},90", f"{control},110", f"{control},900", "1,60"]
    text = "\n".join(["Dose (µM),Absorbance (570 nm)", *rows])
    assert wells(text, treatment_h=24) == [(1, 0.5)]


def test_each_drug_prefers_its_own_controls_and_then_the_vehicle():
    text = "drug,dose_uM,signal\nA,0,200\nA,1,100\nDMSO,,400\nB,1,100"
    assert wells(text, "drug", treatment_h=24) == [("A", 1, 0.5), ("B", 1, 0.25)]


def test_a_plate_never_borrows_the_controls_of_another():
    reading = look("plate,dose_uM,signal\n1,0,200\n1,1,100\n2,1,100", treatment_h=24)
    assert len(reading.measurements.table) == 1
    assert list(reading.dropped["row"]) == [4]
    assert any("Controls are missing for '2, 24 h'" in warning for warning in reading.warnings)
    assert reading.controls[["plate", "wells", "median"]].to_numpy().tolist() == [["1", 1, 200]]


def test_signal_needs_usable_controls():
    assert "no control wells" in refusal("dose_uM,signal\n1,100\n2,50", treatment_h=24)
    assert "row 3" in refusal("dose_uM,signal\n0,0\n2,50", treatment_h=24)


def test_single_drug_wells_join_every_combination_of_that_drug():
    text = """
        drug1,conc1 (uM),drug2,conc2 (uM),viability
        A,1,,,0.9
        S,5,,,0.8
        A,1,S,5,0.5
        A,1,T,5,0.4
        B,1,S,5,0.3
        """
    assert wells(text, "drug", "support_drug", "support_dose_uM", treatment_h=24)[:4] == [
        ("A", "S", 0, 1, 0.9),
        ("A", "T", 0, 1, 0.9),
        ("A", "S", 5, 0, 0.8),
        ("B", "S", 5, 0, 0.8),
    ]


def test_the_drug_option_names_picks_or_swaps():
    assert wells("dose_uM,viability\n1,0.5", "drug", treatment_h=1, drug="X") == [("X", 1, 0.5)]
    text = "drug,support_drug,dose_uM,support_dose_uM,viability\nA,S,1,2,0.5\nB,T,3,4,0.4"
    assert wells(text, "drug", treatment_h=1, drug="b") == [("B", 3, 0.4)]
    assert wells(text, "support_drug", treatment_h=1, drug="S") == [("A", 2, 0.5)]
    assert "'A', 'B'" in refusal(text, treatment_h=1, drug="Z")


@pytest.mark.parametrize("header", ["Dox (nM),Sora [µM]", "Dox conc nM,Sora conc uM"])
def test_headers_can_name_the_drugs(header):
    text = f"{header},Viability (%)\n100,2,50"
    found = wells(text, "drug", "support_drug", "support_dose_uM", treatment_h=1)
    assert found == [("Dox", "Sora", 2, 0.1, 0.5)]


def test_labels_can_hold_drug_and_dose():
    text = "Treatment,RLU\nDMSO,200\n5-FU 10 nM,100\n2 µM MK-1775,50"
    assert wells(text, "drug", treatment_h=1) == [("5-FU", 0.01, 0.5), ("MK-1775", 2, 0.25)]


def test_a_read_out_after_wash_out_splits_the_time():
    text = "dose_uM,Time (days),viability\n1,1,0.9\n1,3,0.5"
    assert wells(text, "treatment_h", "growth_h", treatment_h=48) == [
        (24, 0, 1, 0.9),
        (48, 24, 1, 0.5),
    ]


def test_roles_can_be_corrected():
    text = "x,y,z\n1,0.5,7\n2,0.25,8"
    assert asked(text) == {"columns"}
    columns = {"dose_nM": "x", "viability": "y", "treatment_h": "z"}
    assert wells(text, "treatment_h", columns=columns) == [(7, 0.001, 0.5), (8, 0.002, 0.25)]
    assert "'x', 'y', 'z'" in refusal(text, columns={"dose": "w"})
    assert "not a role" in refusal(text, columns={"colour": "x"})


@pytest.mark.parametrize("header", ["dose_uM,OD,RLU", "dose_uM,Concentration (nM),viability"])
def test_rival_columns_are_asked_about(header):
    assert asked(f"{header}\n0,1,0.1\n1,0.5,0.1", treatment_h=1) == {"columns"}


def test_a_third_drug_is_refused():
    text = "conc1,conc2,conc3,viability\n1,1,0,0.5\n1,1,2,0.4"
    assert "third drug" in refusal(text, treatment_h=1, dose_unit="uM")


def test_an_unused_column_that_splits_the_wells_draws_a_warning():
    rows = [f"{dose},{shelf},{1 / dose}" for dose in (1, 2, 3, 4) for shelf in ("low", "high")]
    text = "\n".join(["dose_uM,shelf,viability", *rows])
    assert any("'shelf'" in warning for warning in look(text, treatment_h=1).warnings)
    named = look(text, treatment_h=1, columns={"environment": "shelf"})
    assert len(named.measurements.conditions) == 2
    assert not named.warnings


def test_stacked_tables_keep_their_titles_and_must_share_a_header():
    text = "HepG2\ndose_uM,viability\n1,0.5\n2,0.4\n\nHep3B\n{},viability\n1,0.3\n2,0.2"
    found = wells(text.format("dose_uM"), "environment", treatment_h=1)
    assert found[1:3] == [("HepG2", 2, 0.4), ("Hep3B", 1, 0.3)]
    assert "Row 7" in refusal(text.format("dose_nM"), treatment_h=1)


def test_section_titles_keep_their_rows_apart():
    text = "dose_uM,viability\nHepG2,\n1,0.9\nHep3B,\n1,0.8"
    assert wells(text, "environment", treatment_h=1) == [("HepG2", 1, 0.9), ("Hep3B", 1, 0.8)]


@pytest.mark.parametrize("header", ["Group", "Condition", "Sample type"])
def test_blanks_marked_in_any_column_are_not_controls(header):
    text = f"{header},dose_uM,OD\nblank,0,0.25\ncontrol,0,1.25\ntreated,1,0.75"
    assert wells(text, "environment", treatment_h=1) == [("", 1, 0.5)]


def test_a_treatment_beside_the_drug_is_an_environment():
    text = "Drug,Treatment,dose_uM,OD\nA,Control,0,1\nA,Control,1,.5\nA,Hypoxia,0,2\nA,Hypoxia,1,.5"
    assert wells(text, "environment", treatment_h=1) == [("Control", 1, 0.5), ("Hypoxia", 1, 0.25)]


def test_a_control_with_a_misspelled_name_draws_a_warning():
    text = "cell_line,dose_uM,signal\nHepG2,0,200\nHepG,0,220\nHepG2,1,100"
    assert any("controls in row 3" in warning for warning in look(text, treatment_h=1).warnings)
