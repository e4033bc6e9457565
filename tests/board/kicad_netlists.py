"""`machine.sub` and KiCad's exported netlist as lists of parts, read by the tests' own code."""

import json
import re
import subprocess
from collections import Counter, defaultdict
from xml.etree import ElementTree

# From the makers' datasheets: the pads of anode and cathode, or of collector, base and emitter.
PADS = {
    "BB814": ["13", "23"],
    "BAV99": ["13", "32"],
    "SMV1251": ["21"],
    "SMS7630": ["21"],
    "MMBT3904": ["312"],
    "MMBT3906": ["312"],
}
CLAMPS = ("SMAJ12A", "B5819W", "BAT54WS")
"""They and the chips are not in `machine.sub` as parts, so they have tests of their own."""
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
LOSSES, STRAYS = r"Rw[spq]|Resr\w+|Rvar\d|Lvar\d", r"C[tbpq]|Cw[spq]|C(j|pkg)?var\d|[BF]var\d"
OUTSIDE = r"[VB].*|[RL]lead.*|Rsource.*|[RC]loop.*"
NAMED = (
    r"(t|b|p|q|m|out|noise)\d+|(vcc|vee)(in|raw|_adjust)?|vneg|vpos|0"
    r"|ckb?|ref[tb]|div[24]b?|clock|clear|start|lift|limit|trim"
)


def kicad(*arguments):
    subprocess.run(["kicad-cli", "sch", *map(str, arguments)], check=True, capture_output=True)


def violations(project):
    report = project.parent / "erc.json"
    kicad("erc", "--severity-all", "--format", "json", "-o", report, project / "machine.kicad_sch")
    sheets = json.loads(report.read_text())["sheets"]
    return [found["type"] for sheet in sheets for found in sheet["violations"]]


def exported(project):
    path = project.parent / "exported.xml"
    kicad("export", "netlist", "--format", "kicadxml", "-o", path, project / "machine.kicad_sch")
    return ElementTree.parse(path).getroot()


def nets_of_pads(export):
    pads = defaultdict(dict)
    for net in export.iter("net"):
        for node in net:
            pads[node.get("ref")][node.get("pin")] = net.get("name").replace("GND", "0")
    return pads


def parts_in_kicad(export):
    pads, parts = nets_of_pads(export), []
    for part in export.iter("comp"):
        letter, value, own = part.get("ref")[0], part.findtext("value"), pads[part.get("ref")]
        if letter in "RLC":
            number, prefix = re.fullmatch(r"([\d.]+)([pnumkM]?)[FH]?", value).groups()
            parts.append((letter, f"{float(number) * PREFIXES[prefix]:.3e}", [own["1"], own["2"]]))
        elif letter == "F":
            parts.append(("R", "fuse", [own["1"], own["2"]]))
        elif letter in "DQ" and value not in CLAMPS:
            parts += [(letter, value, [own[pad] for pad in order]) for order in PADS[value]]
    return parts


def parts_in_spice(text):
    """Flattened. Losses are shorted, and strays and sources left out."""
    cards = {card: name for name, card in re.findall(r"(?m)^\* (\S+): .*\n\.model (\w+)", text)}
    shared, bodies, body = {}, {"": ([], [])}, ""
    for line in re.sub(r"\n\+", " ", text).splitlines():
        words = line.split(";")[0].split()
        if not words or words[0] in ("*", ".model"):
            continue
        if words[0] == ".param":
            name, value = words[1].split("=")
            shared[name] = eval(value.strip("{}"), {}, shared)
        elif words[0] == ".subckt":
            body = words[1]
            bodies[body] = ([word for word in words[2:] if "=" not in word], [])
        elif words[0] == ".ends":
            body = ""
        else:
            bodies[body][1].append(words)

    def flatten(body, outside, prefix, values):
        ports, lines = bodies[body]
        nets = {"0": "0", **dict(zip(ports, outside, strict=True))}
        for name, first, second, *_ in lines:
            if re.fullmatch(LOSSES, name):
                inner, outer = (second, first) if first in nets else (first, second)
                nets[inner] = nets.get(outer, outer)
        for name, *words in lines:
            *nodes, value = (word for word in words if "=" not in word)
            nodes = [nets.get(node, prefix + node) for node in nodes]
            if name[0] == "X":
                own = {key: float(v) for key, v in (w.split("=") for w in words if "=" in w)}
                yield from flatten(value, nodes, f"{name}.", values | own)
            elif name[0] in "DQ":
                yield name[0], cards[value], nodes
            elif name.startswith("Rfuse"):
                yield "R", "fuse", nodes
            elif not re.fullmatch(f"{LOSSES}|{STRAYS}|{OUTSIDE}", name):
                yield name[0], f"{eval(value.strip('{}'), {}, values):.3e}", nodes

    return list(flatten("", [], "", shared))


def fingerprint(parts):
    """The parts, with each net named by all that surrounds it. Equal only for equal circuits."""
    names = {net: hash(net * bool(re.fullmatch(NAMED, net))) for *_, nets in parts for net in nets}

    def described(letter, value, nets):
        ends = [names[net] for net in nets]
        return letter, value, tuple(sorted(ends) if letter in "RLC" else ends)

    for _ in range(8):
        around = defaultdict(list)
        for part in parts:
            for pin, net in enumerate(part[2]):
                around[net].append((described(*part), pin * (part[0] in "DQ")))
        names = {net: hash((names[net], *sorted(around[net]))) for net in names}
    assert len(set(names.values())) == len(names), "two nets cannot be told apart"
    return Counter(described(*part) for part in parts)
