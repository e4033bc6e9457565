"""The names that Spectre keeps for itself, from its user guide and references of version 23.1."""

import re
from dataclasses import replace

from circuitgen.circuit.elements import Behavioural, Circuit, Comment, Element

_CONSTANTS = """M_1_PI M_2_PI M_2_SQRTPI M_DEGPERRAD M_E M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2
    M_PI_4 M_SQRT1_2 M_SQRT2 M_TWO_PI P_C P_CELSIUS0 P_EPS0 P_H P_K P_Q P_U0"""
_FUNCTIONS = """abs acos acosh asin asinh atan atan2 atanh ceil cos cosh exp floor hypot int log log10
    max min pow sin sinh sqrt tan tanh"""
_KEYWORDS = """altergroup correlate else end ends export for freq function global ic if in inline input
    invisible library local march model nodeset out output parameters paramset plot print prot protect
    pwr real return save scalem sens statistics subckt temp temper time tnom to truncate unprot
    unprotect vary visible"""
_ANALYSES = """ac acmatch alter check checklimit cosim dc dcmatch envlp hb hbac hbnoise hbsp hbstb hbxf
    info lf loadpull montecarlo noise optimize options pac pnoise psp pss pstb pxf pz qpac qpnoise qpsp
    qpss qpxf reliability set shell sp stb stress sweep tdr thermal tran uti xf"""
# Its many transistor models, such as bsim4 and mos1, are not listed.
_PRIMITIVES = """a2d assert bjt bsource capacitor capq cccs ccvs cktrom core d2a delay diode fourier
    fracpole inductor intcap iprobe isource juncap mtline mutual_inductor node nport pcccs pccvs phy_res
    port pvccs pvcvs quantity r2 r3 relay resistor scccs sccvs svccs svcvs switch tline transformer
    vccs vcvs vsource winding zcccs zccvs zvccs zvcvs"""
RESERVED = frozenset(f"{_CONSTANTS} {_FUNCTIONS} {_KEYWORDS} {_ANALYSES} {_PRIMITIVES}".split())


def without_reserved_nodes(circuit: Circuit) -> Circuit:
    """Return the circuit with an underscore after each node that has a reserved name."""
    subcircuits = [
        replace(
            block,
            ports=tuple(map(_safe_node, block.ports)),
            comment=_safe_voltages(block.comment),
            elements=list(map(_safe_element, block.elements)),
        )
        for block in circuit.subcircuits
    ]
    return replace(
        circuit,
        subcircuits=subcircuits,
        elements=list(map(_safe_element, circuit.elements)),
        parasitics=circuit.parasitics and without_reserved_nodes(circuit.parasitics),
    )


def _safe_node(name: str) -> str:
    return f"{name}_" if name in RESERVED else name


def _safe_voltages(text: str) -> str:
    """Return the text with the reserved nodes in each `v(a,b)` renamed."""
    return re.sub(r"(?<=\bv\()[\w,]+", lambda v: ",".join(map(_safe_node, v[0].split(","))), text)


def _safe_element(element: Element) -> Element:
    if isinstance(element, Behavioural):
        element = replace(element, expression=_safe_voltages(element.expression))
    if isinstance(element, Comment) or RESERVED.isdisjoint(element.nodes):
        return element
    return replace(element, nodes=tuple(map(_safe_node, element.nodes)))  # type: ignore[arg-type]
