"""From a design's runs to a validated surrogate: the [surrogate] stage of a study."""

from pipelines.stages.surrogate.build import build_surrogate, check_surrogate
from pipelines.stages.surrogate.result import SurrogateResult

__all__ = ["SurrogateResult", "build_surrogate", "check_surrogate"]
