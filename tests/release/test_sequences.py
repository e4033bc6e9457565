"""Every command that a release ran still runs, with the same exit status and at least its JSON keys."""

import json
import zipfile

import pytest
from sequences import RECORDED, fresh_folder, run

pytestmark = pytest.mark.usefixtures("no_drawings")


def recorded():
    for path in sorted(RECORDED.glob("sequences-*.json")):
        release = path.stem.removeprefix("sequences-")
        for sequence in json.loads(path.read_text()):
            yield pytest.param(release, sequence, id=f"{release}: {sequence['name']}")


def stored_folder(release, number):
    with zipfile.ZipFile(RECORDED / f"folders-{release}.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith(f"{number}/")]
        return {name.removeprefix(f"{number}/"): archive.read(name) for name in names}


def replay(lines, files=None):
    with fresh_folder(files):
        return [run(line) for line in lines]


def lost_keys(released, now, where=""):
    lost = [f"{where}/{key}" for key in released.keys() - now.keys()]
    for key in released.keys() & now.keys():
        lost += lost_keys(released[key], now[key], f"{where}/{key}")
    return lost


@pytest.fixture(scope="module")
def replayed():
    """The outcomes of the sequences that begin in an empty folder, which the releases share."""
    return {}


@pytest.mark.parametrize(("release", "sequence"), list(recorded()))
def test_a_recorded_sequence_still_runs(release, sequence, replayed):
    lines = tuple(step["line"] for step in sequence["steps"])
    if "folder" in sequence:
        outcomes = replay(lines, stored_folder(release, sequence["folder"]))
    else:
        if lines not in replayed:
            replayed[lines] = replay(lines)
        outcomes = replayed[lines]
    for step, (status, printed, said) in zip(sequence["steps"], outcomes, strict=True):
        assert status == step["status"], f"{step['line']}\n{said}"
        assert lost_keys(step["keys"], printed) == [], step["line"]


def test_each_release_is_recorded():
    interfaces = RECORDED.parent.glob("interface-*.json")
    releases = {path.stem.removeprefix("interface-") for path in interfaces}
    assert {case.values[0] for case in recorded()} == releases


def test_a_lost_key_is_noticed_at_any_depth():
    released = {"best": {}, "runs": {"[]": {"objective": {}}}}
    assert lost_keys(released, {"best": {}, "new": {}, "runs": {"[]": {}}}) == [
        "/runs/[]/objective"
    ]
