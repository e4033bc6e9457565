"""Every public name explains itself, with an example that holds."""

import doctest
import inspect
import re
from dataclasses import replace

import pytest
from manual import ROOT, blocks

import parametron

PUBLIC = {name: getattr(parametron, name) for name in parametron.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
METHODS = {
    f"{name}.{key}": member
    for name, cls in CLASSES.items()
    for key in vars(cls)
    if key[0] != "_" and callable(member := getattr(cls, key))
}


def failures(name):
    names = {}
    exec(blocks(ROOT / "docs" / "python.md")[0].code, names)
    text = inspect.getdoc((PUBLIC | METHODS)[name])
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert any(step.want for step in example.examples)
    return doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False).run(example).failed


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_the_example_holds_and_the_arguments_are_explained(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert failures(name) == 0
    if name not in CLASSES:
        function = (PUBLIC | METHODS)[name]
        explained = re.findall(r"^    \**(\w+): ", inspect.getdoc(function), re.M)
        assert set(inspect.signature(function).parameters) - {"self"} <= set(explained)
        assert "Returns:" in function.__doc__


@pytest.mark.parametrize("cls", CLASSES.values())
def test_every_attribute_has_a_docstring(cls):
    source = inspect.getsource(cls)
    fields = vars(cls).get("__annotations__", ())
    for name in fields:
        assert re.search(rf'^    {name}: .*\n    """', source, re.M), name
    for name, member in vars(cls).items():
        assert name[0] == "_" or name in fields or member.__doc__, name


def test_the_example_of_solve_fails_on_a_machine_without_couplers(monkeypatch):
    built = parametron.Design._conductances.func
    uncoupled = property(
        lambda design: built(replace(design, coupling_scale=0 * design.coupling_scale))
    )
    monkeypatch.setattr(parametron.Design, "_conductances", uncoupled)
    assert failures("solve") == 1
