"""A study that chooses a plant for a site."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from pipelines.campaign import Campaign
from pipelines.desiccant.season.settings import DEFAULTS, SeasonSettings
from pipelines.desiccant.study import DesiccantStudy
from pipelines.folder import SURROGATE, check_folder
from pipelines.stages.export import check_export
from pipelines.study.factors import make_factors
from pipelines.workflow.loading import load_study
from pipelines.workflow.results import RunResult, result_files, saved
from simulators.signatures import shows_settings

if TYPE_CHECKING:
    from pipelines.desiccant.selection.result import Selection


@shows_settings(SeasonSettings, DEFAULTS | {"backup_coil": True})
def select(
    weather: str | Path,
    folder: str | Path,
    *,
    jobs: int | None = None,
    force: bool = False,
    **settings: Unpack[SeasonSettings],
) -> "Selection":
    """Choose the cheapest desiccant plant for a site, and set it against a conventional one.

    Parameters
    ----------
    weather : str or Path
        A file, or a bundled site's name.
    folder : str or Path
        Takes plant.toml, the report and the other results.
    jobs, force
        As for `run`.
    **settings
        As for `season`: prices, loads, schedule and the rotor's matrix. A layout or a size that is
        given is held. For sizes on sale or another goal, edit the study `sdec-optimize`.

    Returns
    -------
    Selection
        Its `optima` are the plants confirmed on physics, and its `settings` describe the best.

    Raises
    ------
    UsageError
        If a setting cannot be used, or no plant can meet the load.

    Examples
    --------
    >>> from pipelines import select
    >>> chosen = select("greensboro", "site", months=7, layout="basic", heat_price=0.01)
    >>> chosen.optima["status"][0], chosen.settings["layout"]
    ('confirmed', 'basic')
    """
    season: dict[str, Any] = {k: str(v) if isinstance(v, Path) else v for k, v in settings.items()}
    study = {"season": {"weather": str(weather), **season}, "select": {}}
    title = f"A desiccant plant for {Path(weather).stem}"
    return run_selection(load_study(study | {"title": title}), Path(folder), jobs, None, force)[1]


def run_selection(
    study: DesiccantStudy, folder: Path, jobs: int | None, scheduler: str | None, force: bool
) -> tuple[RunResult, "Selection"]:
    """Run a study with a [select] table."""
    from pipelines.desiccant.selection.result import FILES, PLANT
    from pipelines.desiccant.selection.search import choose_plant
    from pipelines.desiccant.selection.section import make_brief

    assert study.season and study.select
    settings = {"backup_coil": True} | study.season.settings
    factors = make_factors(study.factors, {})
    brief = make_brief(study.select, study.optimize, factors, study.constraints, settings)
    if study.export:
        check_export(study.export)
    reports = [
        name for name in result_files(study) if name.startswith(("export/", "report", "summary"))
    ]
    check_folder(folder, [*FILES, SURROGATE, *reports], force=force)
    campaign = partial(Campaign, folder=folder, jobs=jobs, scheduler=scheduler)
    chosen = choose_plant(brief, study.season.weather[0], settings, campaign, study.seed)
    files = {PLANT: chosen.plant_toml()}
    return saved(study, folder, {"optimize": chosen}, chosen.surrogate, force, files), chosen
