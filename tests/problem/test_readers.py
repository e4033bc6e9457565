import gzip
import io
import json
import zipfile

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import parametron
from circuitgen.problem.problem import Problem, all_states
from circuitgen.problem.readers import load
from circuitgen.support.errors import InputError

EDGES = [(0, 1, 3), (0, 2, -2), (1, 2, 1.5), (2, 3, 4), (1, 4, -1), (3, 4, 2)]
GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from(sorted(EDGES))
MATRIX = nx.to_numpy_array(GRAPH, range(5))
CUTS = sorted(sum(w * (s[i] != s[j]) for i, j, w in EDGES) for s in all_states(5))
# The same objective as x'Qx.
Q = np.diag(MATRIX.sum(1)) - MATRIX
UPPER = [(i, j, Q[i, j]) for i in range(5) for j in range(i, 5) if Q[i, j]]
BQM = dimod.BQM({}, {(i, j): -w / 2 for i, j, w in EDGES}, sum(w for *_, w in EDGES) / 2, "SPIN")


def lines(entries, base=1, separator=" ", prefix=""):
    return "".join(
        f"{prefix}{i + base}{separator}{j + base}{separator}{w:g}\n" for i, j, w in entries
    )


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def dense(matrix, separator):
    return "".join(separator.join(f"{value:g}" for value in row) + "\n" for row in matrix)


DOUBLED = [(i, j, q * (1 + (i != j))) for i, j, q in UPPER]
RUDY = "5 6\n" + lines(EDGES)
MAX = {"sense": "max"}
BQPJSON = {
    "variable_ids": [0, 10, 20, 30, 40],
    "variable_domain": "boolean",
    "scale": 2.0,
    "offset": 0.0,
    "linear_terms": [{"id": 10 * i, "coeff": q / 2} for i, j, q in DOUBLED if i == j],
    "quadratic_terms": [
        {"id_tail": 10 * j, "id_head": 10 * i, "coeff": q / 2} for i, j, q in DOUBLED if i != j
    ],
}
FILES = {
    "rudy": (RUDY, {}),
    "biqmac": (f"5 {len(UPPER)}\n" + lines(UPPER), {"kind": "qubo", **MAX}),
    "mqlib": (f"# QUBO\n5 {len(UPPER)}\n" + lines(UPPER), {"format": "mqlib"}),
    "orlib": (f"2\n2 1\n1 2 5\n5 {len(UPPER)}\n" + lines(UPPER), {"select": 2}),
    "qbsolv": ("c hello\np qubo 0 5 5 6\n" + lines(DOUBLED, 0), MAX),
    "coo": ("# vartype=BINARY\n" + lines(DOUBLED, 0), MAX),
    "dimod-json": (json.dumps(BQM.to_serializable()), MAX),
    "bqpjson": (json.dumps(BQPJSON), MAX),
    "dimacs": ("c graph\np edge 5 6\n" + lines(EDGES, prefix="e "), {}),
    "mtx": (saved(lambda f: scipy.io.mmwrite(f, scipy.sparse.coo_array(MATRIX))).decode(), {}),
    "mtx dense": (saved(lambda f: scipy.io.mmwrite(f, Q)).decode(), {"kind": "qubo", **MAX}),
    "edgelist": (lines(EDGES, 0), {}),
    "edgelist names": (
        "Weight,Type,Source,Target\n"
        + "".join(f'{w},Undirected,"N, {i}","N, {j}"\n' for i, j, w in EDGES),
        {},
    ),
    "matrix": (dense(MATRIX, " "), {}),
    "matrix triangular": (dense(np.triu(Q) + np.triu(Q, 1), ","), {"kind": "qubo", **MAX}),
    "matrix named": (
        ",a,b,c,d,e\n"
        + "".join(
            f"{k},{row}\n" for k, row in zip("abcde", dense(MATRIX, ",").split(), strict=True)
        ),
        {},
    ),
    "npy": (saved(lambda f: np.save(f, MATRIX)), {}),
    "npz": (saved(lambda f: np.savez(f, Q=Q, x=np.ones(5))), {"kind": "qubo", **MAX}),
    "npz sparse": (saved(lambda f: scipy.sparse.save_npz(f, scipy.sparse.csr_array(MATRIX))), {}),
    "mat": (
        saved(lambda f: scipy.io.savemat(f, {"A": scipy.sparse.csc_array(MATRIX), "B": Q})),
        {"select": "A"},
    ),
    "graphml": (saved(lambda f: nx.write_graphml(GRAPH, f)).decode(), {}),
    "gml": (saved(lambda f: nx.write_gml(GRAPH, f)).decode(), {}),
}
TEXTS = [name for name, (content, _) in FILES.items() if isinstance(content, str)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def load_content(content, name="misleading.npz", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(folder / name, **options)

    return load_content


def assert_is_the_problem(problem):
    assert sorted(problem.objective(all_states(problem.n))) == pytest.approx(CUTS)
    assert problem.optimum() == CUTS[-1]


@pytest.mark.parametrize("name", FILES)
def test_one_problem_in_every_format(read, name):
    content, options = FILES[name]
    problem = read(content, **options)
    assert_is_the_problem(problem)
    assert problem.reading.format == name.split()[0]
    assert_is_the_problem(
        read(gzip.compress(content.encode() if name in TEXTS else content), **options)
    )


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (GRAPH, {}),
        (MATRIX, {}),
        (scipy.sparse.csr_matrix(MATRIX), {}),
        (Q, {"kind": "qubo", **MAX}),
        (BQM, MAX),
        (BQM.binary, MAX),
    ],
)
def test_python_objects(source, options):
    assert_is_the_problem(load(source, **options))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(read, name, encoding):
    content, options = FILES[name]
    assert_is_the_problem(read(content.replace("\n", "\r\n").encode(encoding), **options))


MESS = {
    "tabs": RUDY.replace(" ", "\t"),
    "tabs below a header with spaces": "5 6\n" + lines(EDGES, separator="\t"),
    "semicolons and decimal commas": RUDY.replace(" ", ";").replace(".", ","),
    "spaces and decimal commas": RUDY.replace(".", ","),
    "a spreadsheet's padding": "5,6,\n" + lines(EDGES, separator=",") + ",,\n",
    "comments and blank lines": "% one\n\n" + RUDY.replace("\n", "  # why\n\n// two\n"),
    "a title": "Graph 7 of the 2024 set\n" + RUDY,
    "words after the counts": "5 6 nodes and edges\n" + lines(EDGES),
    "counted from 0": "5 6\n" + lines(EDGES, 0),
    "gaps": "5 6\n" + lines([(7 * i, 7 * j, w) for i, j, w in EDGES]),
    "floats as numbers": "".join(f"{i:.1f} {j:.1f} {w:e}\n" for i, j, w in EDGES),
    "a header row": "from;to;weight\n" + lines(EDGES, separator=";"),
    "an unknown header row": "My graph\nKnoten1,Knoten2,Gewicht\n" + lines(EDGES, separator=","),
    "a data frame's index": ",source,target,weight\n"
    + "".join(f"{k},{i},{j},{w}\n" for k, (i, j, w) in enumerate(EDGES)),
    "a data frame's header": "0,1,2,3,4\n" + dense(MATRIX, ","),
    "a typographic minus": RUDY.replace("-", "\u2212"),
    "both directions": lines(EDGES) + lines([(j, i, w) for i, j, w in EDGES]),
    "code fences": f"```text\n{RUDY}```\n",
    "no last newline": RUDY.strip(),
}


@pytest.mark.parametrize("name", MESS)
def test_ordinary_mess(read, name):
    assert_is_the_problem(read(MESS[name]))


def test_later_steps_take_the_options_of_load():
    assert parametron.solve(Q, kind="qubo", sense="max", spin_times=50).best == CUTS[-1]


def test_labels_are_the_files_own(read):
    assert read("3 1\n1 3 2\n").labels == ("1", "2", "3")
    assert read("10 007\n007 3\n3 10\n").labels == ("3", "007", "10")
    assert read("Zoë,José,1\nc,Zoë,2\n".encode("cp1252")).labels == ("Zoë", "José", "c")


def test_names_that_look_alike(read):
    assert read("Jos\u00e9,a\nJose\u0301,b\n").n == 3
    assert read("José,a\n".encode() + "José,b\n".encode("cp1252")).labels == ("José", "a", "b")
    for twin in ("ann", "Ann.", "\uff21nn"):
        assert "capitals" in read(f"Ann,b\n{twin},b\n").reading.notes[0]


def test_a_named_matrix_may_have_its_columns_in_another_order(read):
    problem = read(",c,a,b\na,2,0,1\nb,3,1,0\nc,0,2,3\n")
    assert (problem.labels, problem.weights.tolist()) == (("a", "b", "c"), [1, 2, 3])


def test_the_ising_conventions(read):
    table = "1 2 3\n2 2 1\n"
    assert read(table, kind="ising", convention="plus").objective([1, 1]) == 4
    assert read(table, kind="ising", convention="minus").objective([1, 1]) == -4
    assert read(table, kind="ising", convention="minus", pairs="twice").objective([1, 1]) == -7


@pytest.mark.parametrize(("rule", "weight"), [("sum", 8), ("mean", 4), ("first", 3), ("last", 5)])
def test_a_rule_for_duplicates(read, rule, weight):
    assert read("1 2 3\n2 1 5\n", duplicates=rule).weights.tolist() == [weight]
    assert load(np.array([[0, 3], [5, 0]]), duplicates=rule).weights.tolist() == [weight]


def huge_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    return saved(lambda f: np.lib.format.write_array_header_1_0(f, header))


def spreadsheet(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", "")


REFUSED = [
    ("2 2\n1 1 4\n1 2 3\n", {}, "line 2 is on the diagonal.*--kind"),
    (RUDY, {"kind": "ising"}, "--convention"),
    ("1 2 3\n2 3 1\n2 1 4\n1 3 1\n", {}, "line 1 and as 4 on line 3.*--duplicates"),
    ("# vartype=SPIN\n0 1 2\n1 0 2\n", {}, "--duplicates"),
    (dense(MATRIX + np.eye(5, k=1), " "), {}, "neither symmetric nor triangular.*--duplicates"),
    ("1 2 3\n0 4 5\n0 0 6\n", {}, "--format matrix"),
    ("3 2\n1 2\n1 3\n", {}, "--format rudy"),
    (FILES["orlib"][0], {}, "--select"),
    (FILES["mat"][0], {}, "--select"),
    (FILES["coo"][0], {"kind": "maxcut"}, "Leave out --kind"),
    ("# c\n5 7\n" + lines(EDGES), {}, "Line 2 promises 7 entries, but 6"),
    ("2 2\n1 2 1\n2 3 1\n", {}, "Line 3: the header gives 2"),
    (FILES["mtx"][0].rsplit("\n", 2)[0], {}, "promises 6"),
    (RUDY.replace("1.5", "nan"), {}, "Line 4.*NaN"),
    (RUDY.replace("1.5", "1e999"), {}, "infinite"),
    (RUDY.replace("1.5", "x"), {}, "Line 4"),
    (RUDY.replace(" 1.5", ""), {}, "Line 4"),
    ('a,b,"1,234"\nb,c,2\n', {}, "thousands"),
    ("#a,#b,1\nb,c,2\n", {}, "comment or a pair"),
    ("1000000000 1\n1 2 1\n", {}, "1,000,000 variables"),
    ("p edge 1000000000 1\ne 1 2\n", {}, "1,000,000 variables"),
    (huge_npy(), {}, "bytes"),
    (saved(lambda f: np.save(f, np.array([{}]))), {}, "pickled"),
    (saved(lambda f: np.save(f, np.ones((2, 3)))), {}, "square"),
    (saved(spreadsheet), {}, "save it as CSV"),
    (gzip.compress(RUDY.encode())[:-9], {}, "damaged gzip"),
    ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml/>', {}, "entities"),
    ("1,2,3\n#REF!,3,1\n", {}, "Line 2 holds the spreadsheet error"),
    ("target,weight\na,3\nb,4\n", {}, "lacks a source"),
    ("", {}, "no data"),
]


@pytest.mark.parametrize(
    ("content", "options", "words"), REFUSED, ids=[case[2] for case in REFUSED]
)
def test_what_cannot_be_told_is_refused_with_its_remedy(read, content, options, words):
    with pytest.raises(InputError, match=words):
        read(content, **options)


def test_a_gzip_bomb_is_refused(read):
    with pytest.raises(InputError, match="uncompressed"):
        read(gzip.compress(bytes(2**20)) * 200)


WORDS = [
    *' \t\n\n,;#%"-.0123pce{}[]',
    "1e400",
    "nan",
    "99999999999",
    "qubo",
    "edge",
    "1 1 1\n",
    "source",
    "target",
    "\u0663",
    "²",
]
OPTIONS = [
    {},
    {"kind": "qubo"},
    {"kind": "ising", "convention": "minus", "duplicates": "mean"},
    *({"format": f} for f in ("rudy", "orlib", "matrix", "edgelist", "qbsolv", "dimacs", "mtx")),
]


def problem_or_message(read, content, options):
    try:
        problem = read(content, **options)
    except InputError as error:
        assert len(str(error)) > 30
    else:
        assert isinstance(problem, Problem)
        assert np.isfinite(problem.objective(np.ones(problem.n)))


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(WORDS), max_size=25).map("".join) | st.binary(max_size=40),
    st.sampled_from(OPTIONS),
)
def test_any_input_gives_a_problem_or_a_message(read, content, options):
    problem_or_message(read, content, options)


@settings(max_examples=400)
@given(
    st.sampled_from(TEXTS),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(["", *WORDS])),
        min_size=1,
        max_size=3,
    ),
)
def test_any_damaged_file_gives_a_problem_or_a_message(read, name, changes):
    content, options = FILES[name]
    for place, length, word in changes:
        place = place * len(content) // 1000
        content = content[:place] + word + content[place + length :]
    problem_or_message(read, content, options)
