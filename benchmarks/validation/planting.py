"""Plants one fault in the text of `machine.sub`, as a slip of the hand would."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import parametron
from circuitgen.physics.tanks import tuning_tolerances

KINDS = (
    "coupler missing",
    "coupler added",
    "coupler crossed",
    "coupler 20% off",
    "field 20% off",
    "drive 10% off",
    "signal tank detuned",
    "pump tank detuned",
    "diode missing",
)


@dataclass(frozen=True)
class Planted:
    text: str
    element: str
    spins: list[str]


def plant(netlist: parametron.Netlist, kind: str, random: np.random.Generator) -> Planted:
    """The element, and the direction of its error, are drawn at random."""
    design, text = netlist.design, netlist.files()["machine.sub"]
    sign, spin = random.choice([-1, 1]), int(random.integers(design.n))
    if kind.startswith(("coupler", "field")):
        return miswired(netlist, kind, 1 + 0.2 * sign, random)
    signal, pump = ((1 + sign * share) ** -2 for share in tuning_tolerances(design))
    element, old, new = {
        "drive 10% off": ("drive", r"\{drive\}", f"{{drive*{1 + 0.1 * sign}}}"),
        "signal tank detuned": ("signal tank", r"\{ls\}", f"{{ls*{signal}}}"),
        "pump tank detuned": ("pump tank", r"\{lp/2\}", f"{{lp/2*{pump}}}"),
        "diode missing": ("nonlinear resistor", rf"(?m)^\w+lim{1 + (sign > 0)} .*\n", ""),
    }[kind]
    return Planted(in_one_spin(text, spin, old, new), element, [design.problem.labels[spin]])


def oscillator(text: str) -> str:
    return re.search(r"(?s)\.subckt oscillator.*?\.ends oscillator\n", text)[0]


def shared_parts(text: str) -> str:
    """Return the lines of the parts that a board has once."""
    top_level = re.sub(r"(?s)\.subckt .*?\.ends[^\n]*\n", "", text)
    return re.sub(r"(?m)^X.*(\n\+.*)*\n", "", top_level)


def part_faults(lines: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield every fault of every part in these lines: its part, its kind, the old line and the new.

    Of equal parts in parallel, the first stands for all. A transistor is shorted from collector to
    emitter, and turned round by swapping those. A semiconductor is doubled and halved in its area.
    """
    seen = set()
    for line in re.findall(r"(?m)^[RCLDQX].*(?:\n\+.*)*", lines):
        name, *words = line.replace("\n+", " ").split()
        if (key := (name[0], *words)) in seen:
            continue
        seen.add(key)
        count = {"Q": 3, "X": sum("=" not in word for word in words) - 1}.get(name[0], 2)
        nodes, rest = words[:count], " ".join(words[count:])
        # A node that nothing else reaches must not float.
        leaks = (f"Ropen{k} {nodes[0]} {node} 1e12" for k, node in enumerate(nodes[1:]))
        edits = {"open": "\n".join(leaks)}
        if name[0] != "X":
            edits["shorted"] = f"{line}\nRshort {nodes[0]} {nodes[-1]} 1e-3"
            for kind, factor in (("doubled", 2), ("halved", 0.5)):
                passive = f"{{{factor}*({rest.strip('{}')})}}"
                value = passive if name[0] in "RCL" else f"{rest} m={factor}"
                edits[kind] = " ".join([name, *nodes, value])
        if name[0] in "DQ":
            edits["turned round"] = " ".join([name, *nodes[::-1], rest])
        yield from ((name, kind, line, new) for kind, new in edits.items())


def in_one_spin(text: str, spin: int, old: str, new: str) -> str:
    """Give one spin its own copy of the oscillator, with the pattern `old` replaced."""
    block = oscillator(text)
    faulty, count = re.subn(old, new, block.replace(" oscillator", " faulty"))
    assert count, old
    text = text.replace(block, block + faulty)
    return re.sub(rf"(?m)^(Xspin{spin + 1} .*) oscillator", r"\1 faulty", text)


def miswired(
    netlist: parametron.Netlist, kind: str, factor: float, random: np.random.Generator
) -> Planted:
    """Spoil one soldered coupler or field. If it is only off, `factor` says by how much."""
    design = netlist.design
    text = re.sub(r"(?m)^X[jh].*(\n\+.*)+", _on_one_line, netlist.files()["machine.sub"])
    text, spins = _miswired(text, design, kind, factor, random)
    return Planted(text, kind.split()[0], [design.problem.labels[k - 1] for k in spins])


def _on_one_line(statement: re.Match) -> str:
    return statement[0].replace("\n+", "")


def reprogrammed(
    netlist: parametron.Netlist, factor: float, random: np.random.Generator
) -> Planted:
    """Multiply one weight of a drawn crossbar by a factor, in both its crosspoints."""
    design = netlist.design
    pair = design.problem.pairs[random.choice(np.flatnonzero(design.weights.couplings))]
    i, j = sorted(pair + 1)

    def changed(crosspoint: re.Match) -> str:
        if factor == 0:
            return re.sub(r"(bit\d)=\S+", r"\1=0", crosspoint[0])
        if factor < 0:
            return crosspoint[0].replace("crossed={", "crossed={1-")
        return re.sub(r"(kr\d)=(\S+)", lambda m: f"{m[1]}={float(m[2]) / factor}", crosspoint[0])

    text = re.sub(rf"(?m)^Xj({i}_{j}|{j}_{i}) .*(\n\+.*)*", changed, netlist.files()["machine.sub"])
    return Planted(text, "coupler", [design.problem.labels[k - 1] for k in (i, j)])


def _miswired(
    text: str, design: parametron.Design, kind: str, factor: float, random: np.random.Generator
) -> tuple[str, list[int]]:
    lines = re.findall(r"(?m)^Xh.*" if kind.startswith("field") else r"(?m)^Xj.*", text)
    line = lines[random.integers(len(lines))]
    name, t, b, first, second, weight = line.split()[:6]
    spins = [int(number) for number in re.findall(r"\d+", name)]
    if kind == "coupler added":
        spare = [
            (i, j) for j in range(design.n + 1) for i in range(1, j) if f"Xj{i}_{j} " not in text
        ]
        i, j = spare[random.integers(len(spare))]
        return f"{text}Xadded t{i} b{i} {first[0]}{j} {second[0]}{j} {weight}\n", [i, j]
    ohms = design.resistance / int(weight.removeprefix("weight")) / (abs(factor) or 1)
    replacement = {
        "coupler missing": "",
        "coupler crossed": f"{name} {t} {b} {second} {first} {weight}",
    }.get(kind, f"Rwrongt {t} {first} {ohms}\nRwrongb {b} {second} {ohms}")
    return text.replace(f"{line}\n", f"{replacement}\n"), spins
