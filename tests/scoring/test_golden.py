"""Agreement with the official scorers, whose answers on invented inputs are in golden.json."""

import json
from pathlib import Path

import pytest

import ictus
from label_files import write_csv

GOLDEN = json.loads((Path(__file__).parents[1] / "data/scoring/golden.json").read_text())
CASES = {case["id"]: case for case in GOLDEN["cases"]}
WELL_FORMED = [name for name, case in CASES.items() if "malformed" not in case["tags"]]
# The official scorer refuses the first two and lets rounding join the rows of the third.
ACCEPTED = {"err_unknown_label", "err_upper_case_label", "five_decimals"}


def score_case(case, folder, **options):
    params = GOLDEN["default_params"] | case.get("params", {})
    for number, file in enumerate(case["files"]):
        write_csv(folder / f"ref/f{number}.csv_bi", file["dur"], file["ref"])
        write_csv(folder / f"hyp/f{number}.csv_bi", file.get("hyp_dur", file["dur"]), file["hyp"])
    return ictus.score(
        folder / "ref",
        folder / "hyp",
        classes=case.get("params", {}).get("map"),
        epoch=params["epoch"],
        penalties=(params["pen_ins"], params["pen_del"], params["pen_sub"]),
        **options,
    )


def assert_close(ours, theirs, tolerance=1e-5):
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=tolerance)


def assert_matches_nedc(figures, nedc):
    assert figures["duration"] == pytest.approx(nedc["duration"], abs=1e-5)
    for metric in ("ovlp", "taes", "epoch", "dpalign"):
        assert figures[metric].keys() == nedc[metric]["labels"].keys()
        for name, values in nedc[metric]["labels"].items():
            assert_close(
                figures[metric][name], dict(zip(GOLDEN["label_fields"], values, strict=True))
            )
        summary = dict(zip(GOLDEN["summary_fields"], nedc[metric]["summary"], strict=True))
        del summary["f1"]  # the official figure takes its denominator from one class
        assert_close(figures["summary"][metric], summary)
        assert figures["confusion"].get(metric) == nedc[metric].get("confusion")
    assert_close(figures["ira"]["kappa"], nedc["ira"]["kappa"])
    assert figures["ira"]["multi_kappa"] == pytest.approx(nedc["ira"]["multi_kappa"], abs=1e-5)


@pytest.mark.parametrize("name", WELL_FORMED)
def test_well_formed_case(name, tmp_path):
    case = CASES[name]
    figures = score_case(case, tmp_path)
    if "error" in case["nedc"]:  # valid input on which the official scorer crashes
        assert figures["taes"]["seiz"]["hits"] < 0
        json.dumps(figures, allow_nan=False)
    else:
        assert_matches_nedc(figures, case["nedc"])
    exact = score_case(case, tmp_path, szcore_exact=True)
    for unit in ("event", "sample"):
        assert_close(figures["szcore"][unit], case["timescoring"]["szcore"][unit])
        assert_close(exact["szcore"][unit], case["timescoring"]["exact"][unit])
    if case["nist"]:
        assert figures["atwv"]["atwv"] == pytest.approx(case["nist"]["atwv"], abs=1e-4)
        for label, values in case["nist"]["labels"].items():
            assert_close(figures["atwv"][label], values or {"twv": None}, 1e-4)


@pytest.mark.parametrize("name", sorted(CASES.keys() - WELL_FORMED - ACCEPTED))
def test_malformed_case_names_file_and_line(name, tmp_path):
    with pytest.raises(ictus.IctusError, match=r"f0\.csv_bi:\d+: "):
        score_case(CASES[name], tmp_path)


@pytest.mark.parametrize("name", sorted(ACCEPTED))
def test_seizure_types_capitals_and_fifth_decimals_are_accepted(name, tmp_path):
    counts = score_case(CASES[name], tmp_path)["ovlp"]["seiz"]
    assert (counts["targets"], counts["hits"], counts["false_alarms"]) == (1, 1, 0)
