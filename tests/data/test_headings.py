"""Headings and labels that look like something else."""

import pytest

from tests.data.helpers import look, read, refusal, wells

KNOWN = {"treatment_h": 72, "response": "viability"}


def wide(headings, values=None):
    values = values or ",".join(str(80 + at) for at, _ in enumerate(headings.split(",")))
    return f"Dose (µM),{headings}\n1,{values}"


def environments(text, **options):
    return list(read(text, **KNOWN | options)["environment"])


@pytest.mark.parametrize("form", ["{}{}", "{}-{}", "{}_R{}", "{} n{}", "{} ({})"])
def test_names_that_each_count_from_one_are_replicates(form):
    text = wide(",".join(form.format(name, at) for name in ("WT", "KO") for at in (1, 2, 3)))
    assert environments(text) == ["WT"] * 3 + ["KO"] * 3
    assert any("replicates of 'WT', 'KO'" in notice for notice in look(text, **KNOWN).notices)


def test_rows_that_count_from_one_are_replicates_too():
    text = "Dose (µM),1,10\nWT1,80,40\nWT2,82,42\nKO1,60,20\nKO2,62,22"
    assert environments(text) == ["WT"] * 4 + ["KO"] * 4


@pytest.mark.parametrize(
    "names",
    [
        "PC3,PC9,T47D",
        "H1,C1,HC0,HC1",
        "H1,H2,C1,C2",
        "OVCAR3,OVCAR4,OVCAR5",
        "Capan-1,Capan-2",
        "Capan-1,Capan-2,Panc-1",
        "MCF7,MCF7_R1,MCF7_R2",
        "shA-1,shA-2,shB-1,shB-2",
        "WT clone 1,WT clone 2,KO clone 1,KO clone 2",
        "HeLa (old),HeLa (new)",
        "REH,SEM,NALM6",
        "Vero,CV-1,EC109",
    ],
)
def test_names_of_cell_lines_stay_apart(names):
    assert environments(wide(names)) == names.split(",")


def test_the_line_sem_may_have_replicates_or_be_ignored():
    assert environments(wide("SEM,,REH,")) == ["SEM", "SEM", "REH", "REH"]
    assert environments(wide("REH,SEM,NALM6"), ignore=["SEM"]) == ["REH", "NALM6"]


@pytest.mark.parametrize("error", ["SEM", "S.E.M.", "S.D.", "stderr", "HeLa_err", "±"])
def test_an_error_beside_its_mean_is_skipped(error):
    assert wells(wide(f"HeLa,{error}", "80,4"), **KNOWN) == [(1, 0.8)]


@pytest.mark.parametrize("headings", ["Mean,SEM", "Viability,SEM"])
def test_a_large_error_of_a_small_mean_is_no_cell_line(headings):
    assert wells(wide(headings, "15,12"), **KNOWN) == [(1, 0.15)]


def test_min_beside_max_is_no_time():
    assert wells(wide("Mean,Min,Max", "80,70,90"), "treatment_h", **KNOWN) == [(72, 1, 0.8)]


def test_a_mean_after_replicates_is_skipped_in_any_language():
    rows = [f"{dose},{v + 3},{v - 3},{v}" for dose, v in ((1, 90), (2, 70), (4, 50), (8, 30))]
    assert len(read("\n".join(["Dose (µM),R1,R2,Promedio", *rows]), **KNOWN)) == 8


def test_numbered_signals_are_replicates():
    text = "Dose (µM),RLU1,RLU2\n0,100,100\n1,50,60"
    assert wells(text, "environment", treatment_h=72) == [("", 1, 0.5), ("", 1, 0.6)]


def test_days_across_are_times_and_esl_says_so():
    reading = look(wide("Day 1,Day 2"), response="viability")
    assert list(reading.measurements.table["treatment_h"]) == [24, 48]
    assert any("number the experiments" in notice for notice in reading.notices)


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("compound_id", "drug"),
        ("DrugCode", "drug"),
        ("Test substance", "drug"),
        ("Construct", "cell_line"),
        ("variable", "environment"),
    ],
)
def test_more_headers_keep_their_series_apart(header, role):
    text = f"{header},Dose (µM),Viability\nAb,1,90\nAb,2,80\nCd,1,50\nCd,2,40"
    assert list(read(text, **KNOWN)[role]) == ["Ab", "Ab", "Cd", "Cd"]


@pytest.mark.parametrize(("second", "warned"), [((2, 6, 20, 60), True), ((40, 50, 60, 70), False)])
def test_series_with_doses_of_their_own_are_not_pooled_in_silence(second, warned):
    rows = [f"Ab,{dose},50" for dose in (1, 3, 10, 30)] + [f"Cd,{dose},40" for dose in second]
    reading = look("\n".join(["Stoff,Dose (µM),Viability", *rows]), **KNOWN)
    assert any("'Stoff'" in warning for warning in reading.warnings) == warned


def test_a_normalised_response_wins_over_a_mean():
    assert wells(wide("replicate_mean,normalised_response", "1.3,0.8"), **KNOWN) == [(1, 0.8)]


def test_the_share_of_solvent_is_no_control():
    text = "Dose (µM),dmso_pct,Signal\n0,0.1,200\n1,0.1,50"
    assert wells(text, treatment_h=72) == [(1, 0.25)]


def test_notes_below_the_last_dose_give_no_warning_of_pooling():
    reading = look("Dose (µM),Viability\n1,80\n10,20\nFit\nR2,0.9", **KNOWN)
    assert not any("pooled" in warning for warning in reading.warnings)


def test_labels_under_a_vague_header_give_the_doses():
    text = "Group,OD\nAb 0,2\nAb 0.5,1.5\nAb 5,0.5"
    assert wells(text, "drug", treatment_h=72, dose_unit="µM") == [
        ("Ab", 0.5, 0.75),
        ("Ab", 5, 0.25),
    ]
    assert "No doses" in refusal("Group,OD\nSample 1,2\nSample 2,1.5\nSample 3,0.5")


def test_a_label_may_start_with_its_cell_line():
    text = "Time (h),HeLa DMSO,HeLa Dox 1 µM,A549 DMSO 0.1%,A549 Dox 1 µM\n24,10,5,40,10"
    found = wells(text, "cell_line", "drug", response="signal")
    assert found == [("HeLa", "Dox", 1, 0.5), ("A549", "Dox", 1, 0.25)]


def test_a_control_may_be_named_after_its_drug():
    text = "Treatment,OD\nDox control,2\nDox 1 µM,1\nCis control,4\nCis 1 µM,1"
    assert wells(text, "drug", treatment_h=72) == [("Dox", 1, 0.5), ("Cis", 1, 0.25)]


@pytest.mark.parametrize("header", ["pConc", "pConc (M)", "p[Dox]"])
def test_pconc_is_the_negative_logarithm_of_a_molar_dose(header):
    text = f"{header},Viability (%)\n8,90\n6,50\n5,10"
    assert wells(text, treatment_h=72) == [(0.01, 0.9), (1, 0.5), (10, 0.1)]


@pytest.mark.parametrize("header", ["Dose (Gy)", "Radiation (Gy)", "Gy", "Dose (J/cm2)"])
def test_doses_of_radiation_are_refused_as_such(header):
    assert "radiation or light" in refusal(f"{header},Surviving fraction\n0,1\n2,0.6\n4,0.3")


def test_radiation_beside_a_drug_is_the_environment():
    text = "Drug (µM),Dose (Gy),OD\n0,0,2\n1,0,1\n0,4,1\n1,4,0.2"
    assert wells(text, "environment", treatment_h=72) == [("0 Gy", 1, 0.5), ("4 Gy", 1, 0.2)]
    assert environments(wide("0 Gy,4 Gy")) == ["0 Gy", "4 Gy"]


def test_a_time_of_zero_throughout_leads_to_the_treatment_time():
    text = "Timepoint,Dose (µM),Nuclei\n0,0,200\n0,1,50"
    assert "give the treatment time" in refusal(text)
    assert wells(text, treatment_h=72) == [(1, 0.25)]
