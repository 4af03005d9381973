"""Every public function says what it returns, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import pycyclo as pc

MODULES = [pc, pc.mm03, pc.approximations, pc.portable, pc.compiled, pc.legacy, pc.reference]
PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
CLASSES = {name: it for name, it in PUBLIC.items() if inspect.isclass(it) and not issubclass(it, Exception | tuple)}
FUNCTIONS = {name: it for name, it in PUBLIC.items() if inspect.isfunction(it)} | {
    f"{owner}.{name}": method
    for owner, it in CLASSES.items()
    for name, method in inspect.getmembers(it, inspect.isroutine)
    if not name.startswith("_")
}
del CLASSES["pycyclo.Population"]  # It is only a base.


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_result_is_described(name):
    returns = inspect.signature(FUNCTIONS[name]).return_annotation not in (None, "None")
    assert bool(re.search(r"^Returns\n-{7}\n\w", inspect.getdoc(FUNCTIONS[name]), re.MULTILINE)) == returns


@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((FUNCTIONS | CLASSES)[name])
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(name.rpartition(".")[2] in it.source for it in test.examples)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("module", [pc, pc.mm03, pc.legacy, pc.approximations])
def test_help_shows_signatures_that_can_be_read(module):
    functions = filter(inspect.isfunction, (getattr(module, name) for name in module.__all__))
    assert max(len(str(inspect.signature(it))) for it in functions) < 520
