"""Figures of one response's fit."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import ndtri, stdtrit

from reports import style
from surrogates.analysis import BoxCox, ResponseFit
from surrogates.analysis.boxcox import CUT
from surrogates.analysis.screening import Lenth
from surrogates.pruning import SIGNIFICANCE

MAX_BARS = 15
_MAX_NAMED = 8
_MAX_LABEL = 48  # characters
_GUIDE: dict[str, Any] = {"color": style.GREY, "lw": 0.8}
_LIMIT: dict[str, Any] = {"color": style.VERMILION, "lw": 1, "ls": "--"}


def pareto_figure(fit: ResponseFit, tested: bool) -> Figure:
    """The largest effects, as |t|. One of levels or whole plots is the t with its p-value."""
    effects = fit.effects.assign(size=np.sqrt(fit.effects["f"])).dropna(subset="size")
    joint = effects.query("p > 0" if fit.layout.plots else "df > 1 and p > 0")
    effects.loc[joint.index, "size"] = -stdtrit(fit.degrees_of_freedom, joint["p"] / 2)
    effects = effects.nlargest(MAX_BARS, "size").iloc[::-1]
    signs = fit.directions[effects.index]
    kinds = {1: ("positive", style.BLUE), -1: ("negative", style.ORANGE), 0: ("levels", style.GREY)}
    figure, axes = style.new_figure(size=(4.8, max(2.2, 1.2 + 0.22 * len(effects))))
    places = np.arange(len(effects))
    axes.barh(places, effects["size"], color=[kinds[sign][1] for sign in signs])
    axes.set_yticks(places, [_effect_label(name) for name in effects.index], fontsize=8)
    axes.set_xlabel("standardised effect |t| [-]")
    keys = [Patch(color=c, label=text) for sign, (text, c) in kinds.items() if sign in set(signs)]
    if tested:
        critical = stdtrit(fit.degrees_of_freedom, 1 - SIGNIFICANCE / 2)
        keys.append(axes.axvline(critical, label=f"p = {SIGNIFICANCE}", **_LIMIT))
    figure.legend(handles=keys, loc="outside upper right", ncols=4, frameon=False, fontsize=8)
    return figure


def _effect_label(name: str) -> str:
    text = re.sub(r"\^2\b", "²", name).replace(":", " × ")
    half = _MAX_LABEL // 2
    return style.label(text if len(text) <= _MAX_LABEL else f"{text[:half]}…{text[-half:]}")


def residual_figure(fit: ResponseFit, unit: str, *, in_order: bool = False) -> Figure:
    """Residuals against the fitted values, or in the order of the runs."""
    residuals, response = fit.residuals * fit.layout.root_weights, fit.response
    figure, axes = style.new_figure()
    across = np.arange(1, len(residuals) + 1) if in_order else fit.values - fit.residuals
    axes.axhline(0, **_GUIDE)
    axes.scatter(across, residuals, **_dots(len(residuals)))
    fitted = style.label(f"fitted {response.name}", unit if response.transform else response.unit)
    axes.set_xlabel("place in the order of the runs [-]" if in_order else fitted)
    axes.locator_params("x", integer=in_order)
    axes.set_ylabel(
        style.label("residual" if fit.layout.weights is None else "weighted residual", unit)
    )
    return figure


def normal_figure(fit: ResponseFit) -> Figure:
    """Studentized residuals against the normal scores of Blom (1958)."""
    ranked = np.sort(fit.diagnostics["studentized"].dropna())
    scores = ndtri((np.arange(1, len(ranked) + 1) - 3 / 8) / (len(ranked) + 1 / 4))
    figure, axes = style.new_figure()
    axes.axline((0, 0), slope=1, **_GUIDE)
    axes.scatter(scores, ranked, **_dots(len(ranked)))
    axes.set(xlabel="normal score [-]", ylabel="studentized residual [-]")
    return figure


def half_normal_figure(lenth: Lenth, unit: str) -> Figure:
    """The effects' sizes against half-normal scores (Daniel 1959), with the active ones named."""
    effects = lenth.effects.iloc[::-1]
    scores = ndtri(0.5 + (np.arange(len(effects)) + 0.5) / (2 * len(effects)))
    figure, axes = style.new_figure()
    axes.plot([0, lenth.pseudo_standard_error * scores[-1]], [0, scores[-1]], **_GUIDE)
    for own, text, colour in (
        (effects >= 0, "positive", style.BLUE),
        (effects < 0, "negative", style.ORANGE),
    ):
        if own.any():
            axes.scatter(effects[own].abs(), scores[own], c=colour, label=text, **_dots(len(own)))
    for name, score in zip(lenth.active[:_MAX_NAMED], scores[::-1], strict=False):
        place = abs(effects[name]), score
        axes.annotate(_effect_label(name), place, (5, -3), textcoords="offset points", fontsize=8)
    axes.axvline(lenth.margin, label="margin", **_LIMIT)
    axes.set(xlabel=style.label("size of the effect", unit or "-"), ylabel="half-normal score [-]")
    axes.set_xlim(0, 1.2 * max(effects.abs().max(), lenth.margin) or 1)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=8)
    return figure


def box_cox_figure(found: BoxCox) -> Figure:
    """The likelihood of each power, with the 95 % limit."""
    figure, axes = style.new_figure()
    axes.plot(found.powers, found.log_likelihood)
    axes.axhline(-CUT, **_LIMIT)
    axes.axvline(1, **_GUIDE)
    axes.set(xlabel="power λ [-]", ylabel="log-likelihood below its peak [-]")
    return figure


def _dots(count: int) -> dict[str, Any]:
    return {"s": 6 if count > 300 else 18, "alpha": 0.8, "lw": 0, "rasterized": count > 300}
