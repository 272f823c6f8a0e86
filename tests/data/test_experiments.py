"""Experiments, the wells as they were read, the signal at the start, and several files."""

import io

import numpy as np
import pandas as pd
import pytest

import esl
from esl.calibration.result import Result
from esl.calibration.result_file import read_result, result_bytes
from esl.calibration.settings import Settings
from esl.cli import inputs
from esl.data import Reading, combine, gr_values, tidy, to_csv
from tests.data.helpers import asked, look, read, wells, workbook

TWO = "{},dose_uM,signal\n{a},blank,10\n{a},0,110\n{a},1,60\n{b},blank,20\n{b},0,420\n{b},1,120"


@pytest.mark.parametrize(
    "header", ["Experiment", "Exp. no", "Biological replicate", "Bio rep", "Run", "Date", "Batch"]
)
def test_controls_and_blanks_are_matched_within_an_experiment(header):
    found = wells(TWO.format(header, a="a", b="b"), "experiment", "plate", treatment_h=72)
    assert found == [("a", "", 1, 0.5), ("b", "", 1, 0.25)]


def test_technical_replicates_and_runs_lie_within_biological_ones():
    rows = [f"{b},{r},{r},{d},0.5" for b in (1, 2) for r in (1, 2) for d in (1, 2)]
    header = "Biological replicate,Technical replicate,Run,dose_uM,viability"
    reading = look("\n".join([header, *rows]), treatment_h=72)
    assert reading.measurements.experiments == ["1", "2"] and not reading.follow_ups


def test_the_date_of_a_read_out_is_no_experiment():
    rows = [f"May {day},{day * 24},{dose},0.5" for day in (1, 2) for dose in (1, 2)]
    assert not read("\n".join(["Date,Time (h),dose_uM,viability", *rows]))["experiment"].any()


def test_headings_and_titles_name_experiments():
    wide = "Dose (µM),A Exp 1,A Exp 2,B Exp 1,B Exp 2\n1,0.9,0.8,0.7,0.6"
    found = wells(wide, "environment", "experiment", treatment_h=1, response="viability")
    assert found[1:3] == [("A", "Exp 2", 1, 0.8), ("B", "Exp 1", 1, 0.7)]
    stacked = "Experiment 1\ndose_uM,viability\n1,0.5\n\nExperiment 2\ndose_uM,viability\n1,0.3"
    assert wells(stacked, "environment", "experiment", treatment_h=1)[1][:2] == ("", "Experiment 2")


@pytest.mark.parametrize("failed", ["b,0,0\n", "b,0,2\n", ""])
def test_failed_controls_cost_only_their_own_experiment(failed):
    text = f"experiment,dose_uM,signal\na,0,100\na,1,50\n{failed}b,1,70\nb,2,60"
    reading = look(text, treatment_h=72)
    assert reading.measurements.experiments == ["a"]
    assert any("'b, 72 h'" in warning for warning in reading.warnings)


def test_every_well_is_kept_as_read_and_saved():
    text = "well,dose_uM,signal\nA1,blank,10\nA02,0,110\nA3,1,60\nA4,2,OVRFLW"
    data = look(text, treatment_h=72).measurements.keeping([0])
    assert data.as_read[["kind", "well"]].to_numpy().tolist()[:2] == [
        ["blank", "A1"],
        ["control", "A2"],
    ]
    np.testing.assert_equal(data.as_read["value"].to_numpy(), [10, 110, 60, np.nan])
    assert data.as_read.loc[2, ["blank", "control", "viability"]].tolist() == [10, 100, 0.5]
    again = read_result(io.BytesIO(result_bytes(Result(data, Settings(), ()))), "").measurements
    pd.testing.assert_frame_equal(again.as_read, data.as_read)
    assert again.table.equals(data.table) and again.table["kept"].all()


@pytest.mark.parametrize(
    "text",
    [
        "dose_uM,signal,signal_at_start\n0,400,100\n1,200,100\n2,100,100",
        "dose_uM,cell_count,cell_count__ctrl,cell_count__time0\n1,200,400,100\n2,100,400,100",
        "plate,dose_uM,signal\nDay 0,0,100\n1,0,400\n1,1,200\n1,2,100",
        "Dose (µM),signal\nT0,110\nblank,10\n0,410\n1,210\n2,110",
        "Time (h),Control,Dox 1 µM,Dox 2 µM\n0,100,90,110\n72,400,200,100",
        "Dose (µM),Day 0,Day 3\n0,100,400\n1,90,200\n2,110,100",
    ],
)
def test_gr_values_follow_from_the_signal_at_the_start(text):
    data = look(text, treatment_h=72, response="signal").measurements
    # The controls double twice, the first dose once, and the second not at all.
    assert list(tidy(data)["gr_value"]) == pytest.approx([2**0.5 - 1, 0])
    assert look(to_csv(tidy(data))).measurements.table.equals(data.table)


def test_controls_that_hardly_grew_give_no_gr_value():
    table = read("dose_uM,signal,signal_at_start\n0,110,100\n1,110,100\n2,50,100", treatment_h=72)
    assert gr_values(table).isna().all()


def test_a_course_can_say_when_the_drug_was_added():
    text = "Time (h),Control,Dox 1 µM\n0,50,50\n23,100,100\n48,200,150\n72,400,200"
    table = read(text, response="signal", drug_added_h=24)
    assert table[["treatment_h", "control_doublings"]].to_numpy().tolist() == [[24, 1], [48, 2]]
    long_before = read(text.replace("23,", "12,"), response="signal", drug_added_h=24)
    assert long_before["control_doublings"].isna().all()
    assert "last read-out is at 72 h" in look(text, response="signal", drug_added_h=80).error


@pytest.mark.parametrize(
    "text",
    [
        "Replicate,dose_uM,signal\n1,0,100\n1,1,50\n2,0,300\n2,1,60",
        "Dose (µM),Rep 1,Rep 2\n0,100,300\n1,50,60",
        "Dose (µM),HepG2,\n0,100,300\n1,50,60",
    ],
)
def test_numbered_repeats_are_wells_until_the_user_says_otherwise(text):
    options = {"treatment_h": 72, "response": "signal"}
    reading = look(text, **options)
    assert [question.option for question in reading.follow_ups] == ["repeats"]
    assert list(reading.measurements.table["viability"]) == [0.25, 0.3]
    assert any("wells of one experiment" in notice for notice in reading.notices)
    assert not look(to_csv(tidy(reading.measurements))).follow_ups
    assert wells(text, "experiment", repeats="experiments", **options) == [
        ("replicate 1", 1, 0.5),
        ("replicate 2", 1, 0.2),
    ]


def test_the_demo_leaves_nothing_open():
    assert not any("experiment" in notice for notice in esl.read_measurements("demo").notices)


def plate(control, treated):
    return f"Signal\n,1,2,3\nA,{control},{treated},9\nB,{control},{treated},9\n"


@pytest.fixture
def files(tmp_path):
    for name, signals in {"mon": (100, 50), "tue": (200, 50), "wed": (400, 40)}.items():
        (tmp_path / f"{name}.csv").write_text(plate(*signals))
    (tmp_path / "map.csv").write_text(",1,2,3\nA,DMSO,X 1 uM,X 2 uM\nB,DMSO,X 1 uM,X 2 uM")
    paths = [tmp_path / f"{name}.csv" for name in ("mon", "tue", "wed")]
    return paths, {"plate_map": tmp_path / "map.csv", "treatment_h": 72}


def test_files_share_a_map_and_keep_their_controls(files, caplog):
    paths, options = files
    study = esl.read_measurements(paths, **options)
    first = study.table.query("well == 'A2'").set_index("experiment")["viability"]
    assert first.to_dict() == {"mon": 0.5, "tue": 0.25, "wed": 0.1}
    assert len(study.as_read) == 18 and not study.doubts
    assert "separate experiments" in caplog.text and "--" not in caplog.text
    plates = esl.read_measurements(paths, each="plate", **options)
    assert plates.experiments == [""] and plates.table["plate"].nunique() == 3
    lines = esl.read_measurements(paths, each="cell_line", **options)
    assert [condition.cell_line for condition in lines.conditions] == ["mon", "tue", "wed"]


def test_an_experiment_can_be_added_later(files, tmp_path):
    paths, options = files
    whole = esl.read_measurements(paths, **options).excluding([1])
    earlier = esl.read_measurements(paths[:2], **options).excluding([1])
    assert esl.read_measurements([earlier, paths[2]], **options).table.equals(whole.table)
    esl.save_result(Result(earlier, Settings(), ()), tmp_path / "old.nc")
    later = inputs._read([str(tmp_path / "old.nc"), str(paths[2])], options | {"columns": None})
    assert later.table.equals(whole.table) and later.source == "mon.csv and 2 more"
    assert sum("separate experiments" in notice for notice in later.notices) == 1
    assert "count twice" in esl.read_measurements([whole, paths[0]], **options).doubts[0]


@pytest.mark.parametrize("control", [0, 1])
def test_a_failed_file_is_left_out_and_a_broken_one_is_named(files, control):
    paths, options = files
    paths[1].write_text(plate(control, 50))
    study = esl.read_measurements(paths, **options)
    assert study.experiments == ["mon", "wed"]
    assert any("'tue' was left out" in notice for notice in study.notices)
    paths[1].write_bytes(b"%PDF")
    with pytest.raises(esl.InputError, match="tue: The file is not a table"):
        esl.read_measurements(paths, **options)


def test_sheets_make_one_study():
    def sheet(control, treated):
        return [["dose_uM", "signal"], [0, control], [1, treated]]

    book = workbook(One=sheet(100, 50), Notes=[["to do"]], Two=sheet(200, 50), Old=sheet(9, 9))
    assert asked(book, treatment_h=72) == {"sheet"}
    assert len(read(book, treatment_h=72, sheet="all")) == 3
    assert wells(book, "experiment", treatment_h=72, sheet="one, two") == [
        ("One", 1, 0.5),
        ("Two", 1, 0.25),
    ]


def test_a_file_of_day_0_is_a_start_and_no_experiment():
    start = look("dose_uM,signal\n0,100\n0,100", treatment_h=72)
    end = look("dose_uM,signal\n0,400\n1,200", treatment_h=72)
    other = look("dose_uM,signal\n0,400\n1,100", treatment_h=72)
    study = combine([start, end, other], ["exp1 day0.csv", "exp1 day3.csv", "exp2 day3.csv"])
    np.testing.assert_equal(study.measurements.table["control_doublings"].to_numpy(), [2, np.nan])


def test_a_curve_is_judged_on_all_its_plates():
    parts = [look(f"dose_uM,viability\n{d},0.{d}\n{d + 1},0.1", treatment_h=72) for d in (2, 4)]
    assert all(part.warnings for part in parts)
    assert not combine(parts, ["a.csv", "b.csv"], "plate").warnings
    assert not combine([Reading.of(parts[0].measurements), parts[1]], ["a", "b"]).warnings


def test_sheets_that_are_named_for_times_are_not_quietly_taken_as_experiments():
    signals = {"0 h": (100, 100), "24 h": (200, 150), "48 h": (400, 200)}
    book = workbook(
        **{name: [["dose_uM", "signal"], [0, c], [1, t]] for name, (c, t) in signals.items()}
    )
    assert "different times" in look(book, sheet="all", treatment_h=48).doubts[0]
    found = wells(
        book, "experiment", "treatment_h", "control_doublings", each="treatment_h", sheet="all"
    )
    assert found == [("", 24, 1, 1, 0.75), ("", 48, 2, 1, 0.5)]


def test_an_experiment_that_is_named_on_its_first_row_only_is_doubted():
    text = "Experiment,dose_uM,viability\n1,1,0.9\n,2,0.5\n2,1,0.8\n,2,0.4"
    assert "empty in rows 3, 5" in look(text, treatment_h=72).doubts[0]


def test_days_of_the_week_are_no_times():
    assert "role Experiment" in look(TWO.format("Day", a="Mon", b="Tue"), treatment_h=72).error


def test_a_drug_alone_joins_the_combinations_of_another_file():
    alone = look("drug,dose_uM,viability\nA,1,0.9", treatment_h=72)
    both = look("drug,dose_uM,drug2,conc2 (µM),viability\nA,1,S,5,0.4", treatment_h=72)
    study = combine([alone, both], ["a.csv", "b.csv"], "plate").measurements
    assert [condition.label for condition in study.conditions] == ["A + S"]
