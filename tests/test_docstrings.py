"""Every public name has an example, and every example in the source gives what it shows."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["doe", "simulators", "surrogates", "reports", "pipelines"]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_name_has_an_example(name):
    package = import_module(name)
    texts = {public: inspect.getdoc(getattr(package, public)) for public in package.__all__}
    assert [public for public, text in texts.items() if ">>> " not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testmod(import_module(name), optionflags=flags)
    assert tried
    assert not failed
