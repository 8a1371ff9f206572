"""What a weather file says, in our units, before anything is checked or filled."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

Plane = tuple[float, float]  # tilt from the horizontal and azimuth clockwise from north [°]

#: The values that a file may give, with our units.
UNITS = {
    "temperature": "°C",
    "humidity": "g/kg",
    "relative_humidity": "%",
    "dew_point": "°C",
    "wet_bulb": "°C",
    "pressure": "Pa",
    "ghi": "W/m²",
    "dni": "W/m²",
    "dhi": "W/m²",
}
PLAIN_TABLE = "a plain table"


@dataclass(frozen=True)
class Records:
    """One file's rows.

    Attributes
    ----------
    source, name : str
        The file, for messages, and the site, for reports.
    rows : DataFrame
        Indexed by the file's row numbers. The stamp is `month`, `day`, `minute` (of the day) and
        perhaps `year`. The values are any of `UNITS`. Codes for missing values are still in them.
    latitude, longitude, altitude : float or None
        [° north], [° east], [m]
    clock : float or None
        How far the stamps are ahead of UTC [h].
    universal : bool
        Whether the stamps keep that clock wherever the site is, and so have to be made local.
    local_clock : float or None
        For such stamps, how far the site's standard time is ahead of UTC [h], if that is known.
    ending : bool or None
        Whether a stamp closes its interval, so that a day's hours run from 1 to 24.
    sun_delay : float or None
        From a stamp to the instant that its irradiance stands for [min]. None is
        whichever of its step's start, middle and end fits the sun.
    likely_pressure : float or None
        What a file without pressures hints at [Pa].
    planes : dict of Plane to ndarray
        The file's own irradiance on tilted planes [W/m²].
    format : str
        Its name. In any but a plain table, a column that never changes is filler.
    columns : dict of str to (str, str)
        For the values that have a title in the file: that, and their unit there. A pressure whose
        unit is "" is still in that unknown unit.
    left_out : tuple of str
        The titles of the other columns.
    stamped_clock : bool
        Whether `local_clock` is only the offset in the stamps, and so may be summer time.
    """

    source: str
    name: str
    rows: pd.DataFrame
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    clock: float | None = None
    universal: bool = False
    local_clock: float | None = None
    ending: bool | None = None
    sun_delay: float | None = None
    likely_pressure: float | None = None
    planes: dict[Plane, np.ndarray] = field(default_factory=dict)
    format: str = PLAIN_TABLE
    columns: dict[str, tuple[str, str]] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    stamped_clock: bool = False
