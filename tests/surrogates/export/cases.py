"""Seeded surrogates of every kind, built straight from their fields."""

from itertools import combinations_with_replacement

import numpy as np

from doe.factors import Factor, decode, features, to_numbers
from surrogates.models import GaussianProcess, Kriging, Network, Piecewise, Polynomial
from surrogates.models.kriging import Process
from surrogates.surrogate import Origin, Response, Surrogate, Validation
from surrogates.transforms import Transform

FACTORS = (
    Factor("temperature", 50, 90, "°C"),
    Factor("load", 0.5, 200, "Ω", scale="log"),
    Factor("layout", levels=("O1", "O2", "cross")),
)
FITTED = (Response(name="power", unit="W"), Response(name="humidity", unit="g/kg"))
# Between them, every operation that an expression may hold.
DERIVED = (
    Response(name="ratio", expression="-power / sqrt(load) + abs(humidity) ^ 1.3 - 2 ^ -2"),
    Response(name="capped", expression="max(min(ratio, 3), -3) * exp(-log(temperature) / 4)"),
)
AWKWARD_NAMES = (
    "wilgotność */ (* \"x\" *) '''\n#error ??/",
    "a b",
    "a_b",
    "A_B",
    "lambda",
    "=1+1 <b>&amp; {{x}} \x07\\",
    "status",
    "END_VAR",
    "温度",
)


def exponents(count, degree):
    return np.array(
        [
            np.bincount(term, minlength=count)
            for order in range(degree + 1)
            for term in map(list, combinations_with_replacement(range(count), order))
            for term in [np.array(term, dtype=int)]
        ]
    )


def sample(factors, count, seed=1):
    coded = np.random.default_rng(seed).uniform(-1, 1, (count, len(factors)))
    return to_numbers(factors, decode(factors, coded))


def model(kind, factors, responses, seed=0):
    random = np.random.default_rng(seed)
    seen = features(factors, sample(factors, 50))
    count = seen.shape[1]
    coding = {"centre": seen.mean(axis=0), "step": np.ptp(seen, axis=0) / 2}
    terms = exponents(count, 2)
    if kind == "polynomial":
        terms = np.vstack([terms, 3 * terms[1]])
        coefficients = random.normal(size=(len(terms), responses))
        coefficients[4] = 0
        return Polynomial(**coding, exponents=terms, coefficients=coefficients)
    if kind == "piecewise":
        return Piecewise(
            **coding,
            exponents=terms[:7],
            coefficients=random.normal(size=(3, 7, responses)),
            gate_features=[0, 1],
            gate_thresholds=[0.1, -0.2],
            gate_widths=[0.8, 0.6],
            sides=[[-1, 0], [1, -1], [1, 1]],
        )
    if kind == "network":
        shapes = [(count, 5), (5, 3), (3, responses)]
        weights = [random.normal(size=shape) for shape in shapes]
        weights[0][:, 0] *= 500  # a unit that saturates, where a careless tanh overflows
        return Network(**coding, weights=weights, biases=[random.normal(size=n) for _, n in shapes])
    if kind == "kriging":
        processes = (
            Process(
                response=i % responses,
                share=0.5,
                kernel=kernel,
                transform=Transform(kind="log", low=-1, high=1) if i else None,
                points=random.uniform(-1, 1, (5, count)),
                bends=random.uniform(-0.7, 0.7, count) * (np.arange(count) > 0),
                axes=np.hstack([np.eye(count), random.normal(size=(count, i))]),
                strengths=random.random(count + i),
                weights=random.normal(size=5),
                mean=0.3,
                variance=1,
                noise=1e-3,
            )
            for i, kernel in enumerate(["cauchy", "gaussian", "matern"])
        )
        trend = model("polynomial", factors, responses, seed)
        return Kriging(**coding, processes=tuple(processes), trend=trend)
    return GaussianProcess(
        **coding,
        points=random.uniform(-1, 1, (4, count)),
        length_scales=random.uniform(0.7, 2, (responses, count)),
        weights=random.normal(size=(4, responses)),
        mean=random.normal(size=responses),
    )


def surrogate(kind, seed=0):
    return Surrogate(
        factors=FACTORS,
        constraints=("temperature + load / 4 <= 110",),
        responses=FITTED + DERIVED,
        validation={"power": Validation(max_error=0.0625, rms_error=0.0125, points=321)},
        simulator=Origin(name="rig", version="7", settings={"depth": 0.25}),
        model=model(kind, FACTORS, len(FITTED), seed),
    )


def awkward():
    """Names that would break out of a comment, a string, a cell or an identifier."""
    *inputs, category, first, second, third = AWKWARD_NAMES
    factors = (
        *(Factor(name, -1, 2 + i, unit=AWKWARD_NAMES[0]) for i, name in enumerate(inputs)),
        Factor(category, levels=("=A1", "*", "o1", "O1", "*/ *)")),
    )
    count = len(inputs) + 4
    return Surrogate(
        factors=factors,
        responses=tuple(Response(name=name, unit=category) for name in (first, second, third)),
        simulator=Origin(name=inputs[0], settings={category: inputs[0]}),
        model=Polynomial(
            centre=np.zeros(count),
            step=np.ones(count),
            exponents=np.eye(count),
            coefficients=np.random.default_rng(0).integers(1, 99, (count, 3)) / 8,
        ),
    )


def shapes():
    """Responses known in closed form: a hump, a pole, one with a gap, and a constant."""
    return Surrogate(
        factors=(Factor("x", 0, 4), Factor("shift", -1, 1)),
        constraints=("x + shift <= 4",),
        responses=(
            Response(name="constant"),
            Response(name="hump", expression="4 - (x - 2) * (x - 2) + shift"),
            Response(name="line", expression="2 * x"),
            Response(name="pole", expression="1 / (x - 1.1037)"),
            Response(name="gap", expression="min(1, sqrt(shift + 0.9))"),
        ),
        model=Polynomial(centre=[0, 0], step=[1, 1], exponents=[[0, 0]], coefficients=[[-2.5]]),
    )


def single():
    """One input and one output, so that every array has one element."""
    return Surrogate(
        factors=(Factor("x", 1, 4),),
        responses=(Response(name="y"),),
        model=Network(centre=[2], step=[2], weights=[[[0.7]], [[1.3]]], biases=[[0.1], [-0.4]]),
    )


KINDS = ("polynomial", "piecewise", "network", "gaussian_process", "kriging")
CASES = {kind: surrogate(kind) for kind in KINDS} | {
    "awkward": awkward(),
    "shapes": shapes(),
    "single": single(),
}


REFERENCE_BOX = {
    "process_temperature": (14, 32),
    "process_humidity": (5, 13),
    "regeneration_temperature": (30, 100),
    "regeneration_humidity": (10, 15),
    "process_flow": (600, 800),
    "regeneration_flow": (250, 450),
    "speed": (4, 14),
}


def wheel(box=REFERENCE_BOX, constraints=(), **settings):
    """Only its range and origin mean anything, which is all that EnergyPlus's refit reads."""
    factors = tuple(Factor(name, *ends) for name, ends in box.items())
    return Surrogate(
        factors=factors,
        constraints=constraints,
        responses=FITTED,
        simulator=Origin(name="wheel", settings=settings),
        model=model("polynomial", factors, len(FITTED)),
    )
