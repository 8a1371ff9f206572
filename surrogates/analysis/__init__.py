"""The statistical analysis of a polynomial response surface."""

from surrogates.analysis.boxcox import BoxCox
from surrogates.analysis.joining import joint_polynomial
from surrogates.analysis.layout import Layout
from surrogates.analysis.response import ResponseFit
from surrogates.analysis.surface import StationaryPoint

__all__ = ["BoxCox", "Layout", "ResponseFit", "StationaryPoint", "joint_polynomial"]
