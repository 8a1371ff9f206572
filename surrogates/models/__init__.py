"""The four kinds of fitted model, as plain data that evaluates itself.

Each maps features (rows × features, see `doe.factors.features`) to responses (rows × responses),
through coded features z = (x - centre) / step.
"""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from surrogates.models.gaussian import GaussianProcess
from surrogates.models.kriging import Kriging
from surrogates.models.network import Network
from surrogates.models.piecewise import Piecewise, smooth_step
from surrogates.models.polynomial import Polynomial


def _tag(model: Any) -> str | None:
    """The kind, but the two forms of Gaussian process are told apart by their fields."""
    fields = model if isinstance(model, dict) else getattr(model, "__dict__", {})
    kind = fields.get("kind")
    return "kriging" if kind == "gaussian_process" and "processes" in fields else kind


Model = Annotated[
    Annotated[Polynomial, Tag("polynomial")]
    | Annotated[Piecewise, Tag("piecewise")]
    | Annotated[Network, Tag("network")]
    | Annotated[GaussianProcess, Tag("gaussian_process")]
    | Annotated[Kriging, Tag("kriging")],
    Discriminator(_tag),
]

__all__ = [
    "GaussianProcess",
    "Kriging",
    "Model",
    "Network",
    "Piecewise",
    "Polynomial",
    "smooth_step",
]
