"""Doses by mass keep their unit, and no column named _uM holds anything but µM."""

import pandas as pd
import pytest

from esl.data import design_for, dose_in_words, read_design, tidy, to_csv, with_dose_units
from esl.errors import InputError
from tests.data.helpers import look, read, refusal, wells


@pytest.mark.parametrize(
    ("header", "cell", "unit", "drug"),
    [
        ("Concentration (µg/mL)", "25", "µg/mL", ""),
        ("dose_ug_ml", "25", "µg/mL", ""),
        ("Cetuximab (mcg/ml)", "25", "µg/mL", "Cetuximab"),
        ("AgNP [mg L-1]", "25", "mg/L", "AgNP"),
        ("Dose", "25 ppm", "ppm", ""),
        ("Concentration (%)", "25", "%", ""),
        ("Ethanol (% v/v)", "25", "%", "Ethanol"),
        ("Dose", "25%", "%", ""),
    ],
)
def test_the_unit_is_kept(header, cell, unit, drug):
    data = look(f"{header},viability\n0,1\n{cell},0.5", treatment_h=72).measurements
    own = data.wells(data.conditions[0])
    assert own[["drug", "dose_uM", "dose_unit"]].to_numpy().tolist() == [[drug, 25, unit]]
    assert data.table["dose_uM"].isna().all() and tidy(data)["dose_uM"].isna().all()


MIXED = """
    drug,dose,dose_unit,support_drug,support_dose_uM,viability
    Leaf,500,µg/mL,Sora,2,0.5
    Leaf,250,µg/mL,Sora,0,0.6
    Leaf,1,mg/mL,Sora,0,0.3
    Leaf,0,,Sora,2,0.9
    Dox,100,nM,,,0.4
    """


def test_each_drug_has_one_unit_and_reads_back():
    data = look(MIXED, treatment_h=72).measurements
    assert list(data.table["dose"]) == [500, 250, 1000, 0, 0.1]
    assert list(data.table["dose_unit"]) == ["µg/mL"] * 4 + ["µM"]
    assert list(data.table["dose_uM"].fillna(-1)) == [-1, -1, -1, -1, 0.1]
    assert list(data.table["support_dose_uM"]) == [2, 0, 0, 2, 0]
    assert look(to_csv(tidy(data))).measurements.table.equals(data.table)
    swapped = look(MIXED, treatment_h=72, drug="Sora").measurements
    assert set(swapped.table["support_dose_unit"]) == {"µg/mL"}
    assert look(to_csv(tidy(swapped))).measurements.table.equals(swapped.table)


def test_only_a_molar_mass_converts():
    text = "Treatment,RLU\nDMSO,200\nCis 3 µg/mL,100\nCis 20 µM,50"
    assert "molar mass" in refusal(text, treatment_h=72)
    assert wells(text, treatment_h=72, molar_mass=300) == [(10, 0.5), (20, 0.25)]
    two = "drug,Dose (mg/L),viability\nA,3,0.5\nB,3,0.4"
    assert "Choose one drug" in refusal(two, treatment_h=72, molar_mass=300)
    assert wells(two, treatment_h=72, molar_mass=300, drug="B") == [(10, 0.4)]


def test_a_design_is_converted_to_the_unit_of_the_wells(tmp_path):
    (path := tmp_path / "design.csv").write_text("Dose (mg/mL),treatment_h\n0,24\n0.5,24")
    design = read_design(path)
    assert design["dose_uM"].isna().all()
    by_mass = read("Dose (µg/mL),viability\n1,0.5", treatment_h=1)
    assert design_for(design, by_mass).to_numpy().tolist() == [[0, 0, 24, 0], [500, 0, 24, 0]]
    path.write_text(to_csv(design))
    assert list(read_design(path)["dose"]) == [0, 0.5]
    with pytest.raises(InputError, match=r"Row 1 .* in µM, but .* µg/mL"):
        design_for(pd.DataFrame({"dose_uM": [1], "treatment_h": [24]}), by_mass)


def test_results_leave_no_mass_under_a_molar_name():
    table = pd.DataFrame({"ic50_uM": [2.0, 25.0], "dose_unit": ["µM", "ppm"]})
    assert to_csv(with_dose_units(table)) == "ic50_uM,ic50,dose_unit\n2.0,2.0,µM\n,25.0,ppm\n"
    assert list(with_dose_units(table[:1])) == ["ic50_uM"]


def test_doses_in_words():
    molar = {1000: "1 mM", 0.00017: "0.17 nM", 0.3: "300 nM", 0.99996: "1 µM", 0: "0 µM"}
    assert {dose: dose_in_words(dose) for dose in molar} == molar
    assert dose_in_words(25, "µg/mL") == "25 µg/mL"
    assert dose_in_words(2500, "µg/mL") == "2.5 mg/mL"
    assert dose_in_words(12345, "ppm") == "12300 ppm"


def test_another_share_in_the_header_is_not_the_unit():
    assert wells("Dose (10% FBS),viability\n1,0.5", treatment_h=1, dose_unit="nM") == [(0.001, 0.5)]
