from functools import cache

import pytest

from pipelines import export
from pipelines.study.export import FORMATS
from tests.surrogates.export.cases import CASES
from tests.surrogates.export.runtimes import RUNTIMES


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Exports a surrogate, and opens the result in its runtime."""

    def load(surrogate, to, precision="double"):
        if to == "onnx":
            pytest.importorskip("onnx")
        path = tmp_path_factory.mktemp(to) / f"model{FORMATS[to].suffix}"
        result = export(surrogate, to, path, precision=precision)
        runtime = RUNTIMES[to](path, surrogate, precision)
        runtime.float_bounds = list(result.float_bounds.values())
        return runtime

    return load


@pytest.fixture(scope="session")
def loaded(load):
    """The same for one of `CASES`, once a session."""
    return cache(lambda case, to, precision: load(CASES[case], to, precision))
