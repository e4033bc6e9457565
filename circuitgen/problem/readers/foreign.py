"""Recognises formats that we do not read, and refuses them by name lest they pass for a list."""

import re

from circuitgen.support.errors import InputError

_SAVE_AS_LIST = "Save the problem as CSV with the columns source, target and weight."
_CONVERT_TO_LP = "If it has binary variables and no constraints, convert it to an LP file."
_UNPACK = "Unpack it, and give the problem's own file."
_BINARY_SIGNATURES = {
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar {0,2}\0": ("a tar, 7-Zip or RAR archive", _UNPACK),
    rb"\x89HDF": ("an HDF5 file", _SAVE_AS_LIST),
    rb"PAR1\x15|ARROW1\0": ("a Parquet or Arrow file", _SAVE_AS_LIST),
    rb"\xd0\xcf\x11\xe0": ("an Excel file", _SAVE_AS_LIST),
    rb"RD[AX]\d\n|X\n\0\0\0": ("an R data file", _SAVE_AS_LIST),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", _SAVE_AS_LIST),
    rb"DIMOD[A-Z]{2,3}[\0-\x09]": ("a binary dimod model", "Save `bqm.to_serializable()` as JSON."),
    rb"%PDF-": ("a PDF document", _SAVE_AS_LIST),
}
# These patterns match a format's structure, so that a comment which only mentions a format does not count.
_TEXT_SIGNATURES = {
    r"\A(?![\s\S]*FULL_MATRIX)[\s\S]*?^[ \t\"]*+((NODE_COORD|EDGE_WEIGHT|EDGE_DATA|DISPLAY_DATA)_SECTION"
    r"|EDGE_WEIGHT_TYPE|TYPE\W++(A?TSP|CVRP|HCP|TOUR)\b)": (
        "a TSPLIB file",
        "Turn its cities into weighted pairs or a QUBO first.",
    ),
    r"^[LDCQ][CBMIG][NBLDCQ]\b.*\n(min|max)imi[sz]e\b": ("a QPLIB file", _CONVERT_TO_LP),
    r"^ROWS\s*\n[ \t]*[NLGE]\s": ("an MPS file", _CONVERT_TO_LP),
    r"^\* *#variable=": ("a pseudo-Boolean OPB file", _CONVERT_TO_LP),
    r"^p\s++w?cnf\b": ("a DIMACS CNF file", "Turn its clauses into a QUBO first."),
    r"^\*(vertices\b.*\n[^*]|(edges|arcs)list)": (
        "a Pajek file with a list of nodes",
        _SAVE_AS_LIST,
    ),
    r"<gexf\b": ("a GEXF file", "Save the graph as GraphML."),
    r"\A\s*<(!doctype html|html|table)\b": ("an HTML page", _SAVE_AS_LIST),
    r"^(strict )?(di)?graph\b[^\n\[]*\s*\{(?!['}])": ("a Graphviz DOT file", _SAVE_AS_LIST),
    r"^33D32945|^SECTION Graph": ("a SteinLib STP file", _SAVE_AS_LIST),
    r"\Adl\b[\s\S]*?\b(nodelist|edgelist2|blockmatrix|absent|n[mr] *=)": (
        "a UCINET DL file",
        _SAVE_AS_LIST,
    ),
    r"^LEDA\.GRAPH": ("a LEDA file", _SAVE_AS_LIST),
    r"(?:^@attribute\b.*\s+){4}": ("an ARFF file", _SAVE_AS_LIST),
    r"^nodedef>": ("a GDF file", _SAVE_AS_LIST),
    r"\A>>(graph|sparse)6<<": ("a graph6 file", _SAVE_AS_LIST),
    r"^# type: sparse[\s\S]*^# name:|^# type:[\s\S]*^# type: sparse": (
        "Octave's text with several variables",
        "Save it with `save -v7`.",
    ),
    r"^[RPC][SUHZR][AE] ++\d++ ++\d++ ++\d.*\n\(": (
        "a Harwell-Boeing file",
        "Save it as Matrix Market.",
    ),
    r'\A\s*\{\s*"directed":': ("a NetworkX graph as JSON", "Save the graph as GraphML."),
}


def refuse_unsupported(start: bytes | str) -> None:
    if isinstance(start, bytes):
        found = [
            name_and_remedy
            for signature, name_and_remedy in _BINARY_SIGNATURES.items()
            if re.match(signature, start)
        ]
    else:
        found = [
            name_and_remedy
            for signature, name_and_remedy in _TEXT_SIGNATURES.items()
            if re.search(signature, start, re.I | re.M)
        ]
    if found:
        raise InputError("This is {}, a format that is not read. {}".format(*found[0]))
