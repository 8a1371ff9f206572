"""Responses fitted on another scale come back in their own unit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, inv_boxcox
from statsmodels.regression.linear_model import OLS

from doe.factors import Factor
from surrogates.errors import ModelError
from surrogates.export.lowering import lower
from surrogates.models import Polynomial
from surrogates.surrogate import Response, Surrogate
from surrogates.transforms import Transform
from surrogates.uncertainty import Uncertainty

FORMAT_1 = Path(__file__).parents[1] / "data" / "format1" / "surrogates"
X = np.linspace(0, 1, 9)[:, None]
CASES = [
    (Transform(kind="log"), np.exp),
    (Transform(kind="log", low=5, high=3), lambda z: 5 - 2 * np.exp(z)),
    (Transform(kind="sqrt"), np.square),
    (Transform(kind="logit", low=10, high=110), lambda z: 10 + 100 * expit(z)),
    (Transform(kind="box_cox"), np.exp),
    (Transform(kind="box_cox", power=-0.5), lambda z: inv_boxcox(z, -0.5)),
    (Transform(kind="box_cox", power=2), lambda z: inv_boxcox(z, 2)),
]


def line(transform, coefficients=(0.2, 1), **fields):
    return Surrogate(
        factors=[Factor("x", 0, 1)],
        responses=[Response(name="y", transform=transform), Response(name="z", expression="2 * y")],
        model=Polynomial(
            centre=[0], step=[1], exponents=[[0], [1]], coefficients=np.c_[list(coefficients)]
        ),
        **fields,
    )


@pytest.mark.parametrize(("transform", "inverse"), CASES)
def test_values_slopes_program_and_file_are_in_the_original_unit(transform, inverse, tmp_path):
    surrogate, expected = line(transform), inverse(0.2 + X) * [1, 2]
    np.testing.assert_allclose(surrogate.evaluate(X), expected)
    np.testing.assert_allclose(lower(surrogate).run(X)[0], expected)
    np.testing.assert_allclose(transform.forward(expected[:, 0]), 0.2 + X[:, 0])
    slopes = (inverse(0.2 + X + 1e-6) - inverse(0.2 + X - 1e-6)) / 2e-6 * [1, 2]
    np.testing.assert_allclose(surrogate.gradient(X)[:, :, 0], slopes, rtol=1e-6)
    surrogate.save(tmp_path / "s.json")
    assert Surrogate.load(tmp_path / "s.json") == surrogate
    assert Surrogate.load(tmp_path / "s.json").format_version == 2


@pytest.mark.parametrize(("transform", "inverse"), CASES[:2])
def test_a_polynomials_interval_is_that_of_least_squares_turned_back(transform, inverse):
    matrix = np.c_[np.ones(9), X]
    fit = OLS(X[:, 0] + np.random.default_rng(0).normal(0, 0.1, 9), matrix).fit()
    uncertainty = Uncertainty(
        deviation=fit.scale**0.5, degrees_of_freedom=7, covariance=fit.normalized_cov_params
    )
    surrogate = line(transform, fit.params, uncertainty={"y": uncertainty})
    limits = surrogate.intervals(pd.DataFrame({"x": X[:, 0]}), 0.9)
    expected = np.sort(inverse(fit.get_prediction(matrix).conf_int(obs=True, alpha=0.1)))
    np.testing.assert_allclose(limits[["y_low", "y_high"]], expected)


def test_a_value_off_the_scale_is_named():
    with pytest.raises(ModelError, match="log needs values above 0, not -2"):
        Transform(kind="log").forward([1, np.nan, -2])
    with pytest.raises(ModelError, match="between 0 and 100, not 100"):
        Transform(kind="logit", high=100).forward([100])


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.json")), ids=lambda path: path.stem)
def test_what_format_1_can_hold_is_written_as_format_1(path, tmp_path):
    surrogate = Surrogate.load(path)
    surrogate.save(tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_bytes()) == json.loads(path.read_bytes())
    surrogate.model_copy(update={"warnings": ("Mind.",)}).save(tmp_path / "s.json")
    loaded = Surrogate.load(tmp_path / "s.json")
    assert (loaded.format_version, loaded.warnings) == (1, ("Mind.",))
    assert loaded.simulator == surrogate.simulator
