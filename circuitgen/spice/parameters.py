"""The parameters of each kind of `.model` card: name, default, unit, meaning and other names.

Names and defaults are those of ngspice 39. A default of None means that the value follows from others.
"""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class Sign(Enum):
    """The values that a parameter may have."""

    POSITIVE = "positive"
    NOT_NEGATIVE = "positive or zero"
    ANY = "any"


POSITIVE, NOT_NEGATIVE, ANY = Sign


class Parameter(NamedTuple):
    name: str
    default: float | None
    unit: str
    meaning: str
    sign: Sign = NOT_NEGATIVE
    aliases: str = ""
    """The parameter's other names, with spaces between them."""


class ParameterTable:
    """The parameters of one kind of card.

    `only_ngspice` names those that change a transient in ngspice and that we do not model.
    `no_effect` names those that change no transient: they describe noise or ratings, or they scale
    something that is in `only_ngspice`.
    """

    def __init__(self, *rows: Parameter, only_ngspice: str = "", no_effect: str = "") -> None:
        self.rows = {row.name: row for row in rows}
        self.defaults = {row.name: row.default for row in rows if row.default is not None}
        self.only_ngspice = frozenset(only_ngspice.split())
        self.no_effect = frozenset(no_effect.split())
        self._main_names = {alias: row.name for row in rows for alias in row.aliases.split()}

    def main_name(self, name: str) -> str:
        """Return the name under which the table lists a parameter. An unknown name is returned as it is."""
        return self._main_names.get(name, name)


_TNOM = Parameter("tnom", None, "C", "Temperature at which the values hold", ANY, "tref")
_FC = Parameter("fc", 0.5, "", "Fraction of the potential above which a capacitance is linear")
_KF = Parameter("kf", 0.0, "", "Coefficient of flicker noise, which no transient has")
_AF = Parameter("af", 1.0, "", "Exponent of flicker noise")
_EG = Parameter("eg", 1.11, "eV", "Band gap")

DIODE = ParameterTable(
    Parameter("is", 1e-14, "A", "Saturation current", POSITIVE, "js"),
    Parameter("n", 1.0, "", "Emission coefficient", POSITIVE),
    Parameter("rs", 0.0, "ohm", "Series resistance"),
    Parameter("isr", 0.0, "A", "Saturation current of recombination"),
    Parameter("nr", 2.0, "", "Emission coefficient of recombination", POSITIVE),
    Parameter("ikf", 0.0, "A", "Forward knee of high injection; 0 is none", aliases="ik"),
    Parameter("ikr", 0.0, "A", "Reverse knee of high injection; 0 is none"),
    Parameter("cjo", 0.0, "F", "Capacitance at zero bias", aliases="cj0 cj"),
    Parameter("vj", 1.0, "V", "Junction potential", POSITIVE, "pb"),
    Parameter("m", 0.5, "", "Grading coefficient", ANY, "mj"),
    _FC,
    Parameter("tt", 0.0, "s", "Transit time"),
    Parameter("bv", 0.0, "V", "Breakdown voltage; 0 is none"),
    Parameter("ibv", 1e-3, "A", "Current at the breakdown voltage", POSITIVE, "ib"),
    Parameter("nbv", 0.0, "", "Emission coefficient of breakdown; 0 is N"),
    Parameter("tcv", 0.0, "V/K", "Fall of BV with temperature", ANY),
    Parameter("trs", 0.0, "1/K", "Linear temperature coefficient of RS", ANY, "trs1"),
    Parameter("trs2", 0.0, "1/K^2", "Quadratic temperature coefficient of RS", ANY),
    _EG,
    Parameter("xti", 3.0, "", "Temperature exponent of IS", ANY),
    _KF,
    _AF,
    _TNOM,
    only_ngspice="ic off w l pj jsw cjp cjsw ttt1 ttt2 tm1 tm2 tlev tlevc jtun jtunsw",
    no_effect="ns php mjsw fcs cta ctc ctp tpb tvj tphp ntun xtitun keg rth0 cth0",
)

BIPOLAR_DRIFTS = {
    name: (f"t{stem}1", f"t{stem}2")
    for name in ("rb", "rbm", "rc", "re", "irb", "ikf", "ikr", "vaf", "var", "tf", "tr", "itf")
    for stem in ["rm" if name == "rbm" else name]
}
"""The names of the linear and the quadratic temperature coefficient of a transistor's parameters."""
MAX_LEAKAGE = 1e-4
"""As in SPICE 2, an ISE or ISC above this is no current, but a multiple of IS."""
MAX_ROLL_OFF = 1.0
"""The largest NKF. ngspice cuts a larger one to this."""


def _drift_rows() -> Iterable[Parameter]:
    for name, (linear, quadratic) in BIPOLAR_DRIFTS.items():
        alias = f"t{name}" if name in ("rb", "rc", "re") else ""
        meaning = f"temperature coefficient of {name.upper()}"
        yield Parameter(linear, 0.0, "1/K", f"Linear {meaning}", ANY, alias)
        yield Parameter(quadratic, 0.0, "1/K^2", f"Quadratic {meaning}", ANY)


BIPOLAR = ParameterTable(
    Parameter("is", 1e-16, "A", "Saturation current", POSITIVE),
    Parameter("bf", 100.0, "", "Ideal forward current gain", POSITIVE),
    Parameter("nf", 1.0, "", "Forward emission coefficient", POSITIVE),
    Parameter("vaf", 0.0, "V", "Forward Early voltage; 0 is infinite", aliases="va"),
    Parameter("ikf", 0.0, "A", "Forward knee of high injection; 0 is none", aliases="ik"),
    Parameter("ise", 0.0, "A", "Saturation current of the emitter's leakage", aliases="c2"),
    Parameter("ne", 1.5, "", "Emission coefficient of the emitter's leakage", POSITIVE),
    Parameter("br", 1.0, "", "Ideal reverse current gain", POSITIVE),
    Parameter("nr", 1.0, "", "Reverse emission coefficient", POSITIVE),
    Parameter("var", 0.0, "V", "Reverse Early voltage; 0 is infinite", aliases="vb"),
    Parameter("ikr", 0.0, "A", "Reverse knee of high injection; 0 is none"),
    Parameter("isc", 0.0, "A", "Saturation current of the collector's leakage", aliases="c4"),
    Parameter("nc", 2.0, "", "Emission coefficient of the collector's leakage", POSITIVE),
    Parameter("nkf", 0.5, "", "Exponent of the gain's roll-off", aliases="nk"),
    Parameter("rb", 0.0, "ohm", "Base resistance at zero bias"),
    Parameter("rbm", None, "ohm", "Base resistance at high currents; by default RB"),
    Parameter("irb", 0.0, "A", "Current at which RB has fallen half way to RBM; 0 is none"),
    Parameter("re", 0.0, "ohm", "Emitter resistance"),
    Parameter("rc", 0.0, "ohm", "Collector resistance"),
    Parameter("cje", 0.0, "F", "Emitter junction's capacitance at zero bias"),
    Parameter("vje", 0.75, "V", "Emitter junction's potential", POSITIVE, "pe"),
    Parameter("mje", 0.33, "", "Emitter junction's grading coefficient", ANY, "me"),
    Parameter("cjc", 0.0, "F", "Collector junction's capacitance at zero bias"),
    Parameter("vjc", 0.75, "V", "Collector junction's potential", POSITIVE, "pc"),
    Parameter("mjc", 0.33, "", "Collector junction's grading coefficient", ANY, "mc"),
    Parameter("xcjc", 1.0, "", "Fraction of CJC that lies behind the base resistance"),
    Parameter("cjs", 0.0, "F", "Substrate's capacitance at zero bias", aliases="ccs csub"),
    Parameter("vjs", 0.75, "V", "Substrate junction's potential", aliases="ps"),
    Parameter("mjs", 0.0, "", "Substrate junction's grading coefficient", ANY, "ms"),
    Parameter("iss", 0.0, "A", "Substrate junction's saturation current"),
    Parameter("ns", 1.0, "", "Substrate junction's emission coefficient"),
    Parameter("subs", 0.0, "", "1 if vertical, -1 if lateral; 0 is vertical only for NPN", ANY),
    _FC,
    Parameter("tf", 0.0, "s", "Forward transit time"),
    Parameter("xtf", 0.0, "", "Factor of TF's rise with bias"),
    Parameter("vtf", 0.0, "V", "Scale of TF's change with the collector's voltage; 0 is infinite"),
    Parameter("itf", 0.0, "A", "Current above which TF rises"),
    Parameter("ptf", 0.0, "degrees", "Excess phase at the frequency 1 / (2 pi TF)", ANY),
    Parameter("tr", 0.0, "s", "Reverse transit time", ANY),
    Parameter("xtb", 0.0, "", "Temperature exponent of the gains", ANY),
    _EG,
    Parameter("xti", 3.0, "", "Temperature exponent of IS", ANY),
    _KF,
    _AF,
    _TNOM,
    *_drift_rows(),
    only_ngspice=(
        "ic off areab areac icvbe icvce "
        "ibe ibc rco tlev tlevc tbf1 tbf2 tbr1 tbr2 tnc1 tnc2 tne1 tne2 tnf1 tnf2 tnr1 tnr2 tns1 tns2 "
        "tmje1 tmje2 tmjc1 tmjc2 tmjs1 tmjs2 tis1 tis2 tise1 tise2 tisc1 tisc2 tiss1 tiss2"
    ),
    no_effect="vo gamma qco quasimod vg cn d ctc cte cts tvjc tvje tvjs rth0",
)

MOSFET = ParameterTable(
    Parameter("vto", None, "V", "Threshold at zero bias; by default from NSUB, or 0", ANY, "vt0"),
    Parameter("kp", None, "A/V^2", "Transconductance; by default from U0 and TOX, or 2e-5"),
    Parameter("gamma", None, "V^0.5", "Body effect; by default from NSUB, or 0", ANY),
    Parameter("phi", None, "V", "Surface potential; by default from NSUB, or 0.6", POSITIVE),
    Parameter("lambda", 0.0, "1/V", "Channel-length modulation", ANY),
    Parameter("rd", None, "ohm", "Drain resistance; by default from RSH"),
    Parameter("rs", None, "ohm", "Source resistance; by default from RSH"),
    Parameter("rsh", 0.0, "ohm", "Sheet resistance of drain and source"),
    Parameter("is", 1e-14, "A", "Bulk junctions' saturation current"),
    Parameter("js", 0.0, "A/m^2", "The same for each area; 0 leaves IS"),
    Parameter("cbd", None, "F", "Drain junction's capacitance at zero bias; by default from CJ"),
    Parameter("cbs", None, "F", "Source junction's capacitance at zero bias; by default from CJ"),
    Parameter("cj", 0.0, "F/m^2", "Capacitance of a junction's bottom at zero bias"),
    Parameter("mj", 0.5, "", "Grading coefficient of a junction's bottom"),
    Parameter("cjsw", 0.0, "F/m", "Capacitance of a junction's side wall at zero bias"),
    Parameter("mjsw", 0.5, "", "Grading coefficient of a junction's side wall"),
    Parameter("pb", 0.8, "V", "Bulk junctions' potential", POSITIVE),
    _FC,
    Parameter("cgso", 0.0, "F/m", "Overlap capacitance of gate and source, for each width"),
    Parameter("cgdo", 0.0, "F/m", "Overlap capacitance of gate and drain, for each width"),
    Parameter("cgbo", 0.0, "F/m", "Overlap capacitance of gate and bulk, for each length"),
    Parameter("tox", 0.0, "m", "Thickness of the oxide; with 0 the channel has no capacitance"),
    Parameter("ld", 0.0, "m", "Lateral diffusion, which shortens the channel at each end", ANY),
    Parameter("u0", 600.0, "cm^2/Vs", "Surface mobility", aliases="uo"),
    Parameter("nsub", 0.0, "1/cm^3", "Doping of the substrate; 0 is unknown"),
    Parameter("tpg", 1.0, "", "Gate: 1 doped unlike the substrate, -1 like it, 0 aluminium", ANY),
    Parameter("nss", 0.0, "1/cm^2", "Density of surface states", ANY),
    _TNOM,
    only_ngspice="ic off icvds icvgs icvbs",
    no_effect="kf af",
)

JFET = ParameterTable(
    Parameter("vto", -2.0, "V", "Threshold voltage", ANY, "vt0"),
    Parameter("beta", 1e-4, "A/V^2", "Transconductance"),
    Parameter("lambda", 0.0, "1/V", "Channel-length modulation", ANY),
    Parameter("b", 1.0, "", "Doping tail; 1 gives the square law"),
    Parameter("rd", 0.0, "ohm", "Drain resistance"),
    Parameter("rs", 0.0, "ohm", "Source resistance"),
    Parameter("is", 1e-14, "A", "Gate junctions' saturation current"),
    Parameter("cgs", 0.0, "F", "Capacitance of gate and source at zero bias"),
    Parameter("cgd", 0.0, "F", "Capacitance of gate and drain at zero bias"),
    Parameter("pb", 1.0, "V", "Gate junctions' potential", POSITIVE),
    _FC,
    Parameter("tcv", 0.0, "V/K", "Fall of VTO with temperature", ANY),
    Parameter("vtotc", None, "V/K", "Rise of VTO with temperature, in place of TCV", ANY),
    Parameter("bex", 0.0, "", "Temperature exponent of BETA", ANY),
    Parameter("betatce", None, "%/K", "Rise of BETA with temperature, in place of BEX", ANY),
    _EG,
    Parameter("xti", 0.0, "", "Temperature exponent of IS", ANY),
    _TNOM,
    only_ngspice="ic off",
    no_effect="kf af nlev gdsnoi",
)

_RON = Parameter("ron", 1.0, "ohm", "Resistance when on", POSITIVE)
_ROFF = Parameter("roff", None, "ohm", "Resistance when off; by default 1 / GMIN", POSITIVE)
VOLTAGE_SWITCH = ParameterTable(
    Parameter("vt", 0.0, "V", "Threshold", ANY),
    Parameter("vh", 0.0, "V", "Hysteresis: it turns on above VT + VH, and off below VT - VH", ANY),
    _RON,
    _ROFF,
)
CURRENT_SWITCH = ParameterTable(
    Parameter("it", 0.0, "A", "Threshold", ANY),
    Parameter("ih", 0.0, "A", "Hysteresis: it turns on above IT + IH, and off below IT - IH", ANY),
    _RON,
    _ROFF,
)
_SMOOTH_ROFF = Parameter("roff", 1e6, "ohm", "Resistance when off", POSITIVE)
SMOOTH_VOLTAGE_SWITCH = ParameterTable(
    Parameter("von", 1.0, "V", "Control at which PSpice's switch is fully on", ANY),
    Parameter("voff", 0.0, "V", "Control at which it is fully off", ANY),
    _RON,
    _SMOOTH_ROFF,
    only_ngspice="vt vh",
)
SMOOTH_CURRENT_SWITCH = ParameterTable(
    Parameter("ion", 1e-3, "A", "Control at which PSpice's switch is fully on", ANY),
    Parameter("ioff", 0.0, "A", "Control at which it is fully off", ANY),
    _RON,
    _SMOOTH_ROFF,
    only_ngspice="it ih",
)

_TC1 = Parameter("tc1", 0.0, "1/K", "Linear temperature coefficient", ANY, "tc1r")
_TC2 = Parameter("tc2", 0.0, "1/K^2", "Quadratic temperature coefficient", ANY, "tc2r")
RESISTOR = ParameterTable(
    Parameter("r", None, "ohm", "Resistance of a resistor that gives none", ANY, "res"),
    _TC1,
    _TC2,
    _TNOM,
    only_ngspice="rsh tce temp dtemp scale",
    no_effect="kf af lf wf ef narrow dw short dlr defw w l",
)
CAPACITOR = ParameterTable(
    Parameter("c", None, "F", "Capacitance of a capacitor that gives none", ANY, "cap"),
    _TC1,
    _TC2,
    _TNOM,
    only_ngspice="cj cox cjsw capsw di thick temp dtemp scale m ic",
    no_effect="narrow short del defw w defl l",
)
INDUCTOR = ParameterTable(
    Parameter("l", None, "H", "Inductance of an inductor that gives none", ANY, "ind"),
    _TC1,
    _TC2,
    _TNOM,
    only_ngspice="nt temp dtemp scale m ic",
    no_effect="csect dia length mu",
)
