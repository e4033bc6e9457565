"""A verdict says how much it saw, and its worst element has an error."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, SMALL

import parametron
from envelope.validation.faults import Classification
from envelope.validation.measured import Fitted, of_each_spin
from envelope.validation.outcome import Check
from envelope.validation.verdict import element_checks

STORED = ROOT / "tests" / "stored"
EXACT = (0, 0.01)
BLURRED = (0, 5)


def group(element, readings, designed=(1, 1, 1, 1)):
    """Each spin's deviation and standard error, in detection limits of 0.2."""
    fitted = Fitted(*0.2 * np.array(readings, float).T)
    return of_each_spin(
        element, "conductance", "S", designed=np.array(designed), fitted=fitted, detection_limit=0.2
    )


def readback(*groups):
    found = Classification(parametron.design(SMALL), list(groups))
    return found.readback([found.described(fault) for fault in found.faults])


@pytest.fixture(scope="module")
def stored():
    return parametron.read_result(STORED / "version-3" / "result")


@pytest.mark.parametrize(
    ("groups", "complete", "words"),
    [
        ([group("field", [EXACT] * 4)], True, "4 of 4"),
        ([group("field", [EXACT] * 4), group("drive", [BLURRED] * 4)], True, "4 of 8"),
        ([group("field", [EXACT] * 3 + [BLURRED])], False, "fields: 1 of the design's."),
        (
            [group("field", [EXACT] * 3 + [BLURRED], designed=(1, 1, 1, 0))],
            False,
            "3 of 3 elements were checked. Unchecked couplers and fields: 1 that should be absent.",
        ),
        ([group("drive", [BLURRED] * 4)], False, "0 of 4"),
        ([], False, "0 of 0"),
    ],
)
def test_a_pass_is_complete_only_with_every_weight_checked(stored, groups, complete, words):
    result = replace(stored, validation=replace(stored.validation, readback=readback(*groups)))
    assert (result.verdict, result.complete) == ("pass", complete)
    assert result.summary()["complete"] is complete
    assert words in repr(result)
    for shown in (result, result.validation):
        assert ("PASS, incomplete" in shown._repr_html_()) is not complete


def test_the_worst_element_is_the_largest_that_is_known():
    drives = group("drive", [EXACT, (-0.031, 0.012), (3, 5), EXACT])
    (check,) = element_checks(readback(group("field", [(0.02, 0.001)] * 4), drives))
    assert (check.reading, check.detail) == ("3.1% ± 1.2%", "drive b, conductance")
    assert check.passed


def test_a_failed_check_names_the_fault_and_not_a_noisier_element():
    noisy = (0.57, 0.13)
    (control,) = element_checks(readback(group("drive", [noisy] * 4)))
    assert (control.passed, control.reading) == (True, "57.0% ± 13.0%")
    fields = group("field", [noisy, EXACT, (0.54, 0.01), EXACT])
    (check,) = element_checks(readback(group("drive", [noisy] * 4), fields))
    assert (check.passed, check.reading) == (False, "54.0% ± 1.0%")
    assert check.detail == "field c, conductance"


def test_a_small_error_does_not_read_as_none():
    assert Check("any", 0.0012, 0.5, "max", True, error=0.00003).reading == "0.120% ± 0.003%"


@pytest.mark.parametrize("complete", [True, False])
def test_strict_fails_only_an_incomplete_pass(cli, no_drawings, bundle, tmp_path, complete):
    quiet = shutil.copytree(STORED / "version-1" / "quiet", tmp_path / "quiet")
    command = ["validate", "--from", bundle if complete else quiet, "--engine", "native"]
    headline = "PASS" if complete else "PASS, incomplete"
    plain = cli(*command, "-o", tmp_path / "out")
    assert plain.status == 0
    assert f"\nVerdict: {headline}. " in plain.out
    strict = cli(*command, "--strict", "--json")
    assert strict.status == (0 if complete else 1)
    assert (strict.json["verdict"], strict.json["complete"]) == ("pass", complete)

    again = parametron.read_result(tmp_path / "out")
    page = parametron.report(tmp_path / "out").read_text()
    worst = again.validation.checks[-1]
    assert again.complete is complete
    assert f"<strong>{headline}.</strong>" in page
    assert again.validation.readback.worst_error == worst.error > 0
    assert f"{worst.reading}  pass  {worst.detail}" in plain.out
    assert worst.reading in page


@pytest.mark.parametrize(("version", "complete"), [("version-1", False), ("version-3", True)])
def test_an_earlier_release_s_result_is_judged_by_what_it_stored(
    tmp_path, no_drawings, version, complete
):
    folder = shutil.copytree(STORED / version / "result", tmp_path / "old")
    result = parametron.read_result(folder)
    assert (result.verdict, result.complete, result.edits) == ("pass", complete, None)
    assert ("PASS, incomplete" in parametron.report(folder).read_text()) is not complete


def test_an_earlier_release_s_zero_does_not_read_as_exact():
    assert Check("worst element", 0.0, 0.5, "max", True).reading == "not significant"
    assert Check("readout pins", 0.0, 0.02, "max", True).reading == "0.00%"
