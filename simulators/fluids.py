"""Properties of real fluids, from CoolProp."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from simulators.protocol import InputError


def coolprop() -> ModuleType:
    try:
        from CoolProp import CoolProp
    except ImportError:
        raise InputError(
            'This simulator needs fluid properties: pip install "rotasurf[fluids]".'
        ) from None
    return CoolProp


def look_up(wanted: str, fluid: str, **state: ArrayLike) -> np.ndarray:
    """A property at each state, all by CoolProp's names and in SI. NaN where it has none."""
    first, second = state
    one, other = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in state.values()))
    try:
        found = coolprop().PropsSI(wanted, first, one.ravel(), second, other.ravel(), fluid)
    except InputError:
        raise
    except ValueError:  # no state at all could be computed
        found = np.full(one.size, np.nan)
    return np.where(np.isfinite(found), found, np.nan).reshape(one.shape)
