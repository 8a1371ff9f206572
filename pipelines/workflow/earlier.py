"""Folders that version 0.1.0 began keep its fraction, so that no sheet or paid run is wasted."""

from pathlib import Path

import pandas as pd

from doe.errors import DesignError
from doe.factors import to_numbers
from doe.options import FRACTION
from pipelines.campaign import Campaign
from pipelines.errors import UsageError
from pipelines.study.plan import Plan, make_plan
from pipelines.tables import read_table
from pipelines.workflow.results import DESIGN


def as_begun(planned: Plan, folder: Path, campaign: Campaign | None = None) -> Plan:
    """The plan with the earlier fraction, if that is what the folder's table or store holds."""
    section, factors = planned.study.design, planned.design.factors
    if section.kind != FRACTION or section.runs or section.hard_to_change:
        return planned

    def settings(table: pd.DataFrame) -> set[tuple[str, ...]]:
        try:
            numbers = to_numbers(factors, table.dropna(subset=[f.name for f in factors]))
        except (DesignError, KeyError):  # they are of another study
            return set()
        return {tuple(f"{value:.5g}" for value in row) for row in numbers}

    try:
        earlier = make_plan(planned.study, earlier=True)
    except DesignError:
        return planned
    new, old = settings(planned.design.points), settings(earlier.design.points)
    try:
        units = {factor.name: factor.unit for factor in factors}
        sheet = settings(
            read_table(folder / DESIGN, units, text=[f.name for f in factors if f.levels])
        )
    except (OSError, UsageError):
        sheet = set()
    for begun in (sheet, settings(campaign.history()) if campaign else set()):
        if begun and begun <= new:
            return planned
        if begun & (old - new) and (begun <= old or len(old - begun) < len(new - begun)):
            return earlier
    return planned
