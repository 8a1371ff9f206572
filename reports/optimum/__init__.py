"""The chapter on an optimisation: recommendations, predicted against confirmed."""

from reports.optimum.chapter import optimum_chapter
from reports.optimum.text import optimum_text

__all__ = ["optimum_chapter", "optimum_text"]
