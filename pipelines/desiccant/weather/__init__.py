"""Weather from users' files: `loading` picks the reader, and `summary` says what it understood."""

from pipelines.desiccant.weather.loading import BUNDLED, SITE_SETTINGS, load_weather, read_weather
from pipelines.desiccant.weather.summary import describe_weather

__all__ = ["BUNDLED", "SITE_SETTINGS", "describe_weather", "load_weather", "read_weather"]
