"""Response surfaces with their statistics: of a table of runs, or of a study's design."""

from pipelines.stages.fit.of_design import DesignFit, analyse_design
from pipelines.stages.fit.of_table import fit
from pipelines.stages.fit.result import Fit

__all__ = ["DesignFit", "Fit", "analyse_design", "fit"]
