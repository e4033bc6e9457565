"""Each release's public names, signatures, flags, settings and keys are still there."""

import copy
import json
from pathlib import Path

import pytest
from interface import describe
from matplotlib.backends.backend_agg import FigureCanvasAgg

RELEASES = sorted(Path(__file__).parent.glob("interface-*.json"))


def breaks(released, now, where=""):
    """What a program written against `released` would miss, or would now have to give."""
    if not isinstance(released, dict):
        return [] if released == now else [f"{where} was {released}, and is {now}"]
    found = [f"{where}/{key} is gone" for key in released.keys() - now.keys()]
    for key in now.keys() - released.keys():
        added = now[key] if isinstance(now[key], dict) else {}
        if added.get("required") is True or added.get("default") == "required":
            found.append(f"{where}/{key} is new, and required")
    for key in released.keys() & now.keys():
        found += breaks(released[key], now[key], f"{where}/{key}")
    return found


@pytest.fixture(scope="module")
def now():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FigureCanvasAgg, "print_png", lambda *_, **__: None)
        return describe()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_released_interface_only_grows(release, now):
    assert breaks(json.loads(release.read_text()), now) == []


def test_a_lost_name_a_moved_argument_and_a_new_duty_are_noticed():
    released = json.loads(RELEASES[0].read_text())
    changed = copy.deepcopy(released)
    del changed["json"]["solve"]["runs"]["[]"]["objective"]
    changed["python"]["validate"]["parameters"]["waveform"]["place"] = 2
    changed["flags"]["solve"]["--new"] = {"required": True}
    changed["flags"]["solve"]["--optional"] = {"required": False}
    assert len(breaks(released, changed)) == 3
