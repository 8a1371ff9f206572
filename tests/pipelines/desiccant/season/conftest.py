import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor
from doe.sampling import space_filling
from doe.terms import model_matrix, polynomial_terms
from simulators.wheel import Wheel
from surrogates.models import Polynomial
from surrogates.surrogate import Origin, Response, Surrogate

RESPONSES = ["process_outlet_temperature", "process_outlet_humidity"]


@pytest.fixture(scope="session")
def bialystok(shared_data):
    return shared_data / "weather" / "bialystok_wmo122950iso.txt.gz"


@pytest.fixture(scope="session")
def quartic():
    """Makes a surrogate of the wheel in the four air states, with all else held fixed."""

    def make(dampest=100, **settings):
        factors = [
            Factor("regeneration_temperature", 30, 100),
            Factor("process_temperature", 11, 36),
            Factor("process_relative_humidity", 30, dampest),
            Factor("regeneration_humidity", 10, 17),
        ]
        wheel = Wheel(**{"pressure": 98500.0, **settings})
        points = space_filling(factors, 512, seed=0)
        runs = pd.concat([points, wheel.simulate(points)], axis=1).dropna(subset=RESPONSES)
        centre, step = np.transpose([((f.low + f.high) / 2, (f.high - f.low) / 2) for f in factors])
        exponents = polynomial_terms(factors, 4)
        matrix = model_matrix((runs[points.columns].to_numpy() - centre) / step, exponents)
        coefficients = np.linalg.lstsq(matrix, runs[RESPONSES].to_numpy())[0]
        return Surrogate(
            factors=factors,
            responses=[Response(name=name) for name in RESPONSES],
            simulator=Origin(name="wheel", settings=wheel.settings),
            model=Polynomial(
                centre=centre, step=step, exponents=exponents, coefficients=coefficients
            ),
        )

    return make


@pytest.fixture(scope="session")
def surrogate(quartic):
    return quartic()
