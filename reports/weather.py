"""A weather file as it was understood, and its year in figures."""

import calendar

import numpy as np
import pandas as pd

from reports.chapter import Block, Chapter, Chart, Table
from simulators.weather import Weather

_MOST_NAMED = 12
_CHARTED = (
    ("temperature", "°C", "RdYlBu_r"),
    ("humidity", "g/kg", "YlGnBu"),
    ("ghi", "W/m²", "inferno"),
)


def weather_text(weather: Weather) -> Chapter:
    """Format, site, clock, period, columns, and what was filled or left out."""
    origin, hours = weather.origin, weather.hours
    place = [f"{abs(weather.latitude):.2f}° {'NS'[weather.latitude < 0]}"]
    if weather.longitude is not None:
        place.append(f"{abs(weather.longitude):.2f}° {'EW'[weather.longitude < 0]}")
    height = "" if weather.altitude is None else f" and {weather.altitude:g} m"
    first, last = (
        f"{hours['day'].iloc[row]} {calendar.month_name[hours['month'].iloc[row]]}"
        for row in (0, -1)
    )
    clock = "" if origin.clock is None else f", in UTC{origin.clock:+g}"
    zone = "" if origin.timezone is None else f" in UTC{origin.timezone:+g}"
    columns = [
        f"  {name:<18} {f'{title}, ' * bool(title)}in {unit}"
        for name, (title, unit) in origin.columns.items()
    ]
    answers = [
        f"{weather.name}: {origin.format}, at {', '.join(place)}{height}.",
        f"It has a row every {origin.step} minutes{clock}. That gives {len(hours)} hours from "
        f"{first} to {last}, each labelled by its {'end' if origin.closing else 'start'}{zone}.",
        "\n".join(["Columns read:", *columns]),
    ]
    if left := origin.left_out:
        more = f" and {len(left) - _MOST_NAMED} more" * (len(left) > _MOST_NAMED)
        answers.append(f"Left out: {'; '.join(left[:_MOST_NAMED])}{more}.")
    temperature = hours["temperature"]
    answers.append(
        f"The air is at {temperature.min():.1f} to {temperature.max():.1f} °C, on average "
        f"{temperature.mean():.1f} °C, {hours['humidity'].mean():.2f} g/kg and "
        f"{hours['pressure'].mean():.0f} Pa. The sun gives {hours['ghi'].sum() / 1000:.4g} kWh/m². "
        f"Hours with a filled value: {weather.filled_hours}."
    )
    warnings = [text.removeprefix(f"{weather.name}: ") for text in weather.warnings]
    if weather.holes:
        rows = np.concatenate([rows for rows, _ in weather.holes])
        months = ", ".join(
            calendar.month_name[m] for m in np.unique(hours["month"].to_numpy()[rows])
        )
        warnings.append(f"{months} cannot be simulated. The first gap: {weather.holes[0][1]}")
    return Chapter("The weather", answers, warnings)


def weather_charts(weather: Weather) -> list[Block]:
    """Each quantity by day and hour, where a wrong clock or a stuck sensor shows at a glance."""
    from reports.style import label, new_figure

    hours = weather.hours
    hour = hours["hour"].to_numpy() - (hours["hour"].max() == 24)
    day = np.cumsum(np.diff(hour, prepend=hour[0]) < 0)
    starts = np.flatnonzero(np.diff(hours["month"], prepend=0))
    starts = starts[:: -(-len(starts) // 13)]
    blocks: list[Block] = []
    for name, unit, colours in _CHARTED:
        grid = np.full((24, day[-1] + 1), np.nan)
        grid[hour, day] = hours[name]
        figure, axes = new_figure(size=(7.6, 2.6))
        shown = axes.imshow(
            grid,
            cmap=colours,
            origin="lower",
            aspect="auto",
            extent=(0, day[-1] + 1, 0, 24),
            interpolation="nearest",
        )
        axes.set_xticks(day[starts], [calendar.month_abbr[m] for m in hours["month"].iloc[starts]])
        axes.set(ylabel=label("hour of the day", "h"), yticks=range(0, 25, 6))
        figure.colorbar(shown, label=label(name, unit))
        blocks.append(Chart(f"The {name} in every hour. Gaps are blank.", figure))
    by_month = hours.groupby("month")
    monthly = {
        "month": [calendar.month_name[month] for month in by_month.groups],
        "mean temperature [°C]": by_month["temperature"].mean(),
        "highest temperature [°C]": by_month["temperature"].max(),
        "mean humidity [g/kg]": by_month["humidity"].mean(),
        "irradiation [kWh/m²]": by_month["ghi"].sum() / 1000,
    }
    return [*blocks, Table("Month by month.", pd.DataFrame(monthly))]
