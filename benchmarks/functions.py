"""Test functions for surrogates, each on the unit cube.

Most are the usual ones of computer experiments, under their usual names. `HELD_OUT` names those
that served to check the methods and priors, which were developed on the others.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import exprel
from scipy.stats import qmc

from simulators.wheel import Wheel

FRESH_POINTS = 2000


@dataclass(frozen=True)
class Function:
    """A formula of its factors' columns. `noise` is a share of the response's deviation."""

    formula: Callable[..., np.ndarray]
    ranges: list[tuple[float, float]]
    runs: int = 0  # by default, ten a factor
    noise: float = 0.0

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return self.formula(*qmc.scale(shares, *np.transpose(self.ranges)).T)

    def sample(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """A Latin hypercube and its responses, with any noise."""
        count = len(self.ranges)
        x = qmc.LatinHypercube(count, rng=seed).random(self.runs or 10 * count)
        y = self(x)
        return x, y + self.noise * y.std() * np.random.default_rng(seed).normal(size=len(y))

    def fresh(self) -> tuple[np.ndarray, np.ndarray]:
        """Random points and their responses, without noise."""
        x = np.random.default_rng(99).random((FRESH_POINTS, len(self.ranges)))
        return x, self(x)


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def piston(mass, area, v0, spring, p0, ambient, t0):
    force, gas = p0 * area + 19.62 * mass - spring * v0 / area, p0 * v0 * ambient / t0
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / volume**2))


def otl_circuit(b1, b2, rf, c1, c2, beta):
    gain = beta * (c2 + 9)
    return ((12 * b2 / (b1 + b2) + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / c1) / (gain + rf)


def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def wing_weight(area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint):
    cos = np.cos(np.radians(sweep))
    shape = (aspect / cos**2) ** 0.6 * taper**0.04 * (100 * thickness / cos) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def friedman(a, b, c, d, e, *idle):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def sobol_g(*x):
    return np.prod(
        [(abs(4 * v - 2) + a) / (1 + a) for v, a in zip(x, (0, 1, 4.5, 9, 99), strict=True)], axis=0
    )


def hinge(a, b, c, d):
    return 3 * np.maximum(a + 0.7 * b - 0.9, 0) + np.sin(2 * c) + 0.3 * a * d


def branin(a, b):
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def hartmann_3(*x):
    widths = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    squares = (np.transpose(x)[:, None] - 1e-4 * np.array(centres)) ** 2
    return -np.exp(-(widths * squares).sum(axis=2)) @ [1, 1.2, 3, 3.2]


def robot_arm(*x):
    return abs((np.array(x[:4]) * np.exp(1j * np.cumsum(x[4:], axis=0))).sum(axis=0))


def counterflow(hot_flow, cold_flow, conductance, hot, cold):
    """The duty of a heat exchanger, from each stream's capacity rate."""
    least, most = np.minimum(hot_flow, cold_flow), np.maximum(hot_flow, cold_flow)
    exponent = conductance * (1 / most - 1 / least)
    gain = conductance / least * exprel(exponent)  # finite at equal capacity rates too
    return gain / (gain + np.exp(exponent)) * least * (hot - cold)


WHEEL = {
    "process_temperature": (18.5, 32),  # from where the most humid air is unsaturated
    "process_humidity": (5, 13),
    "regeneration_temperature": (30, 100),
    "regeneration_humidity": (10, 15),
    "process_flow": (600, 800),
    "regeneration_flow": (250, 450),
    "speed": (4, 14),
}


def wheel(output: str) -> Callable[..., np.ndarray]:
    return lambda *x: (
        Wheel().simulate(pd.DataFrame(dict(zip(WHEEL, x, strict=True))))[output].to_numpy()
    )


def dette_pepelyshev(*x):
    curve = 4 * (x[0] - 2 + 8 * x[1] - 8 * x[1] ** 2) ** 2 + (3 - 4 * x[1]) ** 2
    tail = sum((i + 1) * np.log(1 + sum(x[2 : i + 1])) for i in range(3, 8))
    return curve + 16 * np.sqrt(x[2] + 1) * (2 * x[2] - 1) ** 2 + tail


def cantilever(modulus, across, down, width, depth):
    return 4e6 / (modulus * width * depth) * np.hypot(down / depth**2, across / width**2)


def franke(a, b):
    a, b = 9 * a, 9 * b
    return (
        0.75 * np.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4)
        + 0.75 * np.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10)
        + 0.5 * np.exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4)
        - 0.2 * np.exp(-((a - 4) ** 2) - (b - 7) ** 2)
    )


def corner_peak(*x):
    return (1 + np.array([0.6, 0.5, 0.3, 0.2, 0.1]) @ x) ** -6.0


def rosenbrock(*x):
    return sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(x))


def short_column(width, depth, stress, moment, force):
    area = width * depth
    return 1 - 4 * moment / (area * depth * stress) - (force / (area * stress)) ** 2


def limited_chiller(load, outdoor, supply, size, *idle):
    """Electric power, where the cooling delivered stops at the machine's capacity."""
    lift = outdoor + 8 - supply
    return np.minimum(load, size * (1.3 - 0.012 * lift)) * lift / (0.45 * (supply + 273))


def gramacy_lee(a, b, c, d, *idle):
    return np.exp(np.sin((0.9 * (a + 0.48)) ** 10)) + b * c + d


UNIT = [(0, 1)]
_PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
_OTL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
_BOREHOLE = [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
_WING = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6)]
FUNCTIONS = {
    "borehole": Function(borehole, [*_BOREHOLE, (1120, 1680), (9855, 12045)]),
    "piston": Function(piston, _PISTON),
    "OTL circuit": Function(otl_circuit, _OTL),
    "Ishigami": Function(ishigami, [(-np.pi, np.pi)] * 3, runs=60),
    "wing weight": Function(wing_weight, [*_WING, (1700, 2500), (0.025, 0.08)]),
    "Friedman, 3 idle": Function(friedman, UNIT * 8),
    "Friedman, noisy": Function(friedman, UNIT * 6, noise=0.2),
    "Sobol g, kinked": Function(sobol_g, UNIT * 5),
    "hinge, kinked": Function(hinge, UNIT * 4),
    "piston, noisy": Function(piston, _PISTON, noise=0.1),
    "Branin": Function(branin, [(-5, 10), (0, 15)]),
    "Hartmann 3": Function(hartmann_3, UNIT * 3),
    "robot arm": Function(robot_arm, UNIT * 4 + [(0, 2 * np.pi)] * 4),
    "counterflow": Function(counterflow, [(0.5, 3), (0.5, 3), (1, 6), (50, 90), (5, 30)]),
    "wheel humidity": Function(wheel("process_outlet_humidity"), list(WHEEL.values())),
}
HELD_OUT = {
    "wheel temperature": Function(wheel("process_outlet_temperature"), list(WHEEL.values())),
    "Dette-Pepelyshev": Function(dette_pepelyshev, UNIT * 8),
    "cantilever": Function(cantilever, [(2.5e7, 3.3e7), (300, 700), (800, 1200), (2, 4), (2, 4)]),
    "Franke": Function(franke, UNIT * 2),
    "corner peak": Function(corner_peak, UNIT * 5),
    "Rosenbrock": Function(rosenbrock, [(-2, 2)] * 4),
    "short column": Function(short_column, [(5, 15), (15, 25), (4, 6), (1200, 2800), (300, 700)]),
    "chiller, kinked": Function(limited_chiller, [(20, 120), (20, 42), (5, 12), (60, 110), (0, 1)]),
    "Gramacy-Lee, 2 idle": Function(gramacy_lee, UNIT * 6),
}
