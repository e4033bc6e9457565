"""Random commands and edits on one folder lose no file that the command did not name."""

import logging
import random
from collections import Counter

import pytest
from support import contents

import parametron
from parametron.files import earlier_work, output_folder

pytestmark = pytest.mark.usefixtures("no_drawings", "no_control")
INPUTS = {
    "a.txt": "3 3\n1 2 2\n2 3 1\n1 3 1\n",
    "b.txt": "2 1\n1 2 1\n",
    "s.toml": 'seeds = 1\ninstances = ["a.txt"]\ndesign.spin_times = 5\n',
}
IDEAL = "--preset ideal --set loaded_q=100 --set spin_times=3"
BOARD = "--preset board --set spin_times=5"
COMMANDS = [
    f"netlist @ {IDEAL} -o out",
    f"netlist @ {IDEAL} --dialect spectre -o out",
    f"netlist @ {BOARD} -o out",
    f"netlist @ {BOARD} --kicad -o out",
    f"netlist @ {BOARD} --set frequency=2MHz --kicad -o out",
    f"solve @ {IDEAL} --runs 1 -o out",
    f"solve @ {BOARD} --runs 1 -o out",
    f"validate @ {IDEAL} --engine native -o out",
    f"validate @ {IDEAL} --keep-raw -o out",
    "validate --from out --engine native",
    "study s.toml -o out",
    "study s.toml --export 0 -o out",
    "report out",
]
ALWAYS_THE_USERS = ("notes.txt", "kicad/machine.kicad_pcb", "kicad/machine.kicad_pro")
EDITED = (*ALWAYS_THE_USERS, "machine.sub", "bom.csv", "report.html", "kicad/oscillator.kicad_sch")
RESULT = ("result.json", "envelopes.npz", "report.html", "waveform.raw")
SEEDS, STEPS = range(2), 30


def play(cli, seed, place):
    """Counts what the commands did, and raises at the first one that loses anything."""
    chance, folder, seen = random.Random(seed), place / "out", Counter()
    for name, text in INPUTS.items():
        (place / name).write_text(text)
    edited, bundle_problem = set(), None
    for step in range(STEPS):
        editable = [name for name in EDITED if (folder / name).exists()]
        editable += [name for name in ALWAYS_THE_USERS if (folder / name).parent.exists()]
        if editable and chance.random() < 0.4:
            with (folder / (name := chance.choice(editable))).open("a") as file:
                file.write(f"* edit {step}\n")
            edited.add(name)
        problem, force = "b.txt" if chance.random() < 0.1 else "a.txt", chance.random() < 0.35
        line = chance.choice(COMMANDS).replace("@", problem) + " --force" * force
        before, outcome = contents(folder), cli(*line.split())
        after, where = contents(folder), f"step {step} of seed {seed}, `{line}`"
        assert outcome.status in (0, 1, 2), outcome.err
        assert outcome.status != 2 or after == before, f"a refusal changed files: {where}"
        lost = {name for name in before if after.get(name) != before[name]}
        lost -= {"manifest.json"} | ({"study.sqlite"} & after.keys())

        overwritten = lost & edited
        assert not overwritten or force, f"an edit was lost: {where}"
        assert overwritten <= after.keys() - {*ALWAYS_THE_USERS}, f"the user's file: {where}"
        edited -= overwritten

        verb, bundle_lost = line.split()[0], lost - {*RESULT, "runs.csv", "summary.csv"}
        if verb == "netlist" or "--export" in line:
            bundle_problem = bundle_problem if outcome.status else after["problem.json"]
        elif bundle_problem and bundle_lost:
            other_problem = force and after["problem.json"] != bundle_problem
            has_new_bundle = verb == "validate" and "machine.sub" in after
            assert other_problem or has_new_bundle, f"a result cost a bundle: {where}"
            bundle_problem = None

        assert all(name in outcome.err for name in lost), f"not named: {where}"
        if "result.json" in after:
            assert (
                parametron.read_result(folder).design.problem.name.encode() in after["problem.json"]
            )
        seen.update(
            refused=outcome.status == 2,
            removed=bool(before.keys() - after.keys()),
            overwritten=bool(overwritten),
            beside_a_bundle=bool(bundle_problem) and verb == "solve" and outcome.status < 2,
        )
    return seen


def play_all(cli, tmp_path, monkeypatch):
    seen = Counter()
    for seed in SEEDS:
        (place := tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(place)
        seen += play(cli, seed, place)
    return seen


def test_no_file_is_lost_that_the_command_did_not_name(cli, tmp_path, monkeypatch):
    seen = play_all(cli, tmp_path, monkeypatch)
    assert seen.keys() == {"refused", "removed", "overwritten", "beside_a_bundle"}


@pytest.mark.parametrize(
    ("owner", "name", "old_way", "words"),
    [
        (earlier_work, "has_bundle_of", lambda *_: False, "a result cost a bundle"),
        (output_folder, "USERS_FILES", (), "the user's file"),
        (logging.getLogger("parametron.files.staging"), "disabled", True, "not named"),
    ],
    ids=["a solve deletes the bundle", "--force resets the project", "files go in silence"],
)
def test_each_way_to_lose_a_file_is_caught(cli, tmp_path, monkeypatch, owner, name, old_way, words):
    monkeypatch.setattr(owner, name, old_way)
    with pytest.raises(AssertionError, match=words):
        play_all(cli, tmp_path, monkeypatch)
