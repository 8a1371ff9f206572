"""What a fit shows, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from doe.design import listed
from surrogates.analysis import Layout, ResponseFit
from surrogates.analysis.printing import p_text, scale_text, share_text
from surrogates.pruning import SIGNIFICANCE

NO_PURE_ERROR = (
    "there is no pure error, and lack of fit cannot be tested. The p-values only rank the terms, "
    "and the intervals are not probabilities. Prune to an error budget, and judge accuracy on "
    "fresh runs"
)

_MAX_IN_CHAIN = 8
_NEAR_RIDGE = 0.1  # smallest eigenvalue over largest, in size
_TRANSFORMS = {
    0: ("logarithm", "log"),
    0.5: ("square root", "sqrt"),
    -1: ("reciprocal", "inverse"),
    2: ("square", "box-cox(2)"),
}


def p_is(p: float) -> str:
    """Such as "p = 0.031" or "p < 0.0001"."""
    return f"p {p_text(p).replace('<', '< ')}" if "<" in p_text(p) else f"p = {p:.2g}"


def chain_text(chain: Sequence[str]) -> str:
    """Such as "A:B = C:E = -D:F"."""
    more = len(chain) - _MAX_IN_CHAIN
    return " = ".join([*chain[:_MAX_IN_CHAIN], f"{more} more"] if more > 1 else chain)


def reading(layout: Layout) -> Iterator[str]:
    """How the table was understood, where it is more than numbers."""
    if categories := [f"{f.name} ({listed(f.levels)})" for f in layout.factors if f.levels]:
        yield f"Read as categories: {'; '.join(categories)}."
    if layout.mixture:
        yield f"The runs are a mixture, with {layout.mixture.constraint}: the model is Scheffé's."
    if layout.weights is not None:
        yield f"The runs are weighted by {layout.weights.name}."


def amount(value: float, unit: str) -> str:
    """A number with its unit."""
    return f"{value:.6g} {unit}".rstrip()


def is_noiseless(fit: ResponseFit) -> bool:
    """Whether there are replicates, and they agree exactly."""
    return fit.anova["ss"].get("pure_error") == 0


def quality(fit: ResponseFit) -> str:
    """How well the model fits."""
    name = fit.response.name
    if fit.is_constant:
        return f"{name} is {amount(fit.measured[0], fit.response.unit)} in every run."
    figures = [f"R² {share_text(fit.r2)}"]
    if np.isfinite(fit.predicted_r2):
        figures.append(f"predicted R² {share_text(fit.predicted_r2)}")
    if fit.lack_of_fit_p > SIGNIFICANCE:
        figures.append(f"no sign of lack of fit ({p_is(fit.lack_of_fit_p)})")
    counts = f"{len(fit.terms)} of {len(fit.terms) + len(fit.pruned)} terms"
    scale = f" as {scale_text(fit.response)}" if fit.response.transform else ""
    return f"{name} is fitted{scale} with {counts}: {', '.join(figures)}."


def special_tests(fit: ResponseFit) -> Iterator[str]:
    """What Lenth's test, the centre runs and the whole plots say."""
    name = fit.response.name
    if (lenth := fit.lenth) and not fit.anova["df"].get("pure_error"):
        active = listed([f"{effect} {lenth.effects[effect]:.3g}" for effect in lenth.active], 8)
        verdict = f"these active: {active}" if active else "no active effect"
        yield (
            f"Lenth's test of {name} (pseudo standard error {lenth.pseudo_standard_error:.3g}, "
            f"margin {lenth.margin:.3g}) finds {verdict}."
        )
    if fit.curvature and fit.curvature.p > SIGNIFICANCE:
        yield f"The centre runs show no curvature in {name} ({p_is(fit.curvature.p)})."
    if fit.layout.plots and np.isfinite(fit.whole_plot_sd):
        yield (
            f"By REML, {scale_text(fit.response)} has a standard deviation of "
            f"{fit.whole_plot_sd:.3g} between the {len(fit.layout.plots.sizes)} whole plots and "
            f"{fit.residual_sd:.3g} within them. Each effect is tested against its own error."
        )


def shape(fit: ResponseFit) -> str:
    """Where the stationary point is, or why there is none."""
    name, point, axes = fit.response.name, fit.stationary_point, fit.canonical
    if fit.layout.mixture:
        return (
            f"Canonical analysis does not cover a mixture. Optimise {name} to find its best blend."
        )
    if fit.shares_curvature:
        return (
            f"The runs do not show along which factor {name} curves, so it has no stationary point."
        )
    if axes is None:
        if fit.coded_terms()[0].sum(axis=1).max() > 2:
            return f"{name} has terms above degree 2, which canonical analysis does not cover."
        return f"The model of {name} has no curvature, and so no stationary point."
    if point is None:
        return f"The model of {name} is straight in some direction: it has no one stationary point."
    factors = fit.layout.factors
    settings = [
        f"{f.name} = {f.levels[0] if f.levels else amount(point.natural[f.name], f.unit)}"
        for f in factors
        if f.levels or f.name in point.natural
    ]
    kind = "saddle point" if point.kind == "saddle" else point.kind
    value = amount(point.predicted, fit.response.unit)
    sentence = f"{name} has a {kind} of {value} at {', '.join(settings)}{in_block(fit.layout)}"
    if not point.inside:
        sentence += ", outside the range of the runs and not to be trusted"
    elif fit.layout.missing:
        sentence += ", but only if the terms that the runs cannot estimate have no effect"
    sizes = axes.iloc[:, 0].abs()
    ridge = " It lies on a near ridge, along which it is poorly placed."
    return f"{sentence}.{ridge if sizes.min() < _NEAR_RIDGE * sizes.max() else ''}"


def in_block(layout: Layout) -> str:
    """The block that predictions are for, if there are several."""
    return f" (in block {layout.block_levels[0]})" if len(layout.block_levels) > 1 else ""


def transformation(fit: ResponseFit) -> str:
    """What the Box-Cox analysis says, or why there is none."""
    if (found := fit.box_cox) is None:
        reason = "positive values" if fit.measured.min() <= 0 else "residuals to judge by"
        return f"Box-Cox does not apply: it needs {reason}."
    power = found.suggested
    advice = "no transformation is needed"
    if power != 1:
        words, option = _TRANSFORMS.get(power, (f"power {power:g}", f"box-cox({power:g})"))
        advice = f"its {words} would fit better (transform {option})"
    if fit.response.transform:
        advice = f"it is fitted as {scale_text(fit.response)}"
    return (
        f"Box-Cox power of {fit.response.name}: {found.power:.2f} "
        f"(95 % interval {found.low:.2f} to {found.high:.2f}); {advice}."
    )
