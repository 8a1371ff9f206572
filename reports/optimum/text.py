"""An optimisation's answers and warnings, in sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reports.chapter import Chapter
from reports.names import words
from surrogates.optimization.optimum import Aim, Case, Optimum, Units

_LEVEL = 5e-4  # a relative difference that rounds to 0.0 %
_EXTREMES = {"minimize": "lowest", "maximize": "highest"}
_MOST_CASES_TOLD = 2  # one by one; more are summed up, and left to the table


def optimum_text(
    cases: Sequence[Case], aims: Sequence[Aim], units: Units, doubts: Sequence[str] = ()
) -> Chapter:
    """The chapter without its tables and charts.

    A traded-off constraint is the last aim. `doubts` are the warnings of the surrogate's fit.
    """
    answers: list[str] = []
    warnings: list[str] = []
    for case in cases:
        where = f"with {settings(case.fixed, units)}: " if case.fixed else ""
        first, *rest = _sentences(case, aims, units, brief=len(cases) > 1)
        opening = _capital(where + first)
        answers += [" ".join([opening, *rest])] if case.fixed else [opening, *rest]
        warnings += [_capital(where + text) for text in _warnings(case)]
    bests = [case.optima[0] for case in cases if case.optima[0].sound and not case.is_front]
    if len(bests) == len(cases) > _MOST_CASES_TOLD and aims[0].sense != "target":
        answers = list(_across_cases(cases, aims[0], units))
    if len(bests) == len(cases) > 1 and (limits := _limits(bests)):
        answers.append(f"Every case is held by {limits}.")
    if cases[0].optima[0].confirmed is None:
        warnings.append("This is a prediction. Confirm it with a run at these settings.")
    warnings += [f"This optimum rests on a fit that warns: {doubt}" for doubt in doubts]
    return Chapter("Optimum", answers, list(dict.fromkeys(warnings)))


def settings(values: Mapping[str, float | str], units: Units) -> str:
    return ", ".join(f"{words(name)} {amount(v, units[name])}" for name, v in values.items())


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def amount(value: float | str, unit: str = "") -> str:
    return value if isinstance(value, str) else f"{float(f'{value:.4g}'):.10g} {unit}".rstrip()


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _sentences(case: Case, aims: Sequence[Aim], units: Units, brief: bool) -> Iterator[str]:
    if case.is_front:
        yield _front(case.front, aims)
        return
    best = case.optima[0]
    yield _answer(best, aims[0], units)
    if best.sound and not brief and (limits := _limits([best])):
        yield f"It is held by {limits}."
    if best.ran and case.rivals:
        parts = [_against(best, name, rival, aims[0]) for name, rival in case.rivals.items()]
        own = f"{words(aims[0].name)} there, {amount(best.best_known[aims[0].name], aims[0].unit)},"
        yield f"That is {_listed(parts)}." if best.sound else f"The {own} is {_listed(parts)}."
    if case.front:
        yield _capital(_front(case.front, aims))


def _across_cases(cases: Sequence[Case], aim: Aim, units: Units) -> Iterator[str]:
    """The span of the goal, of each setting, and of the lead over each rival."""
    bests = [case.optima[0] for case in cases]
    values = [best.best_known[aim.name] for best in bests]
    chosen = [
        f"{words(name)} {_span([best.factors[name] for best in bests], units[name])}"
        for name in dict.fromkeys(name for best in bests for name in best.free)
    ]
    yield (
        f"In {len(cases)} cases the {_EXTREMES[aim.sense]} {words(aim.name)} is "
        f"{_span(values, aim.unit)} {bests[0].verdict}, at {', '.join(chosen) or 'their settings'}."
    )
    for name in cases[0].rivals:
        yield _change(values, name, [case.rivals[name] for case in cases], aim)


def _change(values: Sequence[float], name: str, rivals: Sequence[Optimum], aim: Aim) -> str:
    """From a rival to the best, over the cases; in per cent where that has a meaning."""
    if unsound := sum(not rival.sound for rival in rivals):
        return f"No change against {name} is given: it fails or is ruled out in {unsound} of them."
    pairs = list(zip(values, (rival.best_known[aim.name] for rival in rivals), strict=True))
    if all(theirs > 0 for _, theirs in pairs):
        span = _span([round(100 * (ours / theirs - 1), 1) for ours, theirs in pairs], "%")
    else:
        span = _span([ours - theirs for ours, theirs in pairs], aim.unit)
    return f"Against {name}, that is a change of {span}."


def _span(values: Sequence[Any], unit: str) -> str:
    if isinstance(values[0], str):
        return " or ".join(dict.fromkeys(values))
    low, high = amount(min(values)), amount(max(values))
    return f"{low if low == high else f'{low} to {high}'} {unit}".rstrip()


def _answer(optimum: Optimum, aim: Aim, units: Units) -> str:
    chosen = settings({name: optimum.factors[name] for name in optimum.free}, units)
    at = f"at {chosen or 'the fixed settings'}"
    if not optimum.ran:
        return (
            f"nothing is confirmed: the simulator fails at the predicted optimum, {at}, and at "
            f"every other setting tried ({_reason(optimum.status)})."
        )
    if optimum.broken:
        closest = f"The closest is {at}, where {_misses(optimum)}."
        return f"no setting found meets the constraints. {closest}"
    if optimum.unacceptable:
        return (
            f"no setting found is acceptable on every scale. The closest is {at}, where "
            f"{_listed(optimum.unacceptable)} stays at its worst value or beyond."
        )
    value = f"{amount(optimum.predicted[aim.name], aim.unit)} predicted"
    if optimum.confirmed:
        value = f"{amount(optimum.confirmed[aim.name], aim.unit)} confirmed ({value})"
    if aim.sense == "target":
        wanted = amount(aim.target, aim.unit)
        return f"the closest that {words(aim.name)} comes to {wanted} is {value}, {at}."
    return f"the {_EXTREMES[aim.sense]} {words(aim.name)} is {value}, {at}."


def _misses(optimum: Optimum) -> str:
    return _listed(
        [
            f"{text} fails by {by:.4g}" if math.isfinite(by) else f"{text} has no value"
            for text, by in optimum.broken.items()
        ]
    )


def _limits(optima: Sequence[Optimum]) -> str:
    """The constraints and bounds that are active at all of these."""
    first = optima[0]
    limits = [c for c in first.active_constraints if all(c in o.active_constraints for o in optima)]
    for side in ("lower", "upper"):
        names = [
            words(n) for n in first.free if all(o.active_bounds.get(n) == side for o in optima)
        ]
        if names:
            limits.append(f"the {side} bound{'s' * (len(names) > 1)} of {_listed(names)}")
    return _listed(limits) if limits else ""


def _against(best: Optimum, name: str, rival: Optimum, aim: Aim) -> str:
    if not rival.ran:
        return f"not comparable with {name}, whose run failed ({_reason(rival.status)})"
    ours, theirs = best.best_known[aim.name], rival.best_known[aim.name]
    remark = f", where {_misses(rival)}" if rival.broken else ""
    text = f"{name} ({amount(theirs, aim.unit)}{remark})"
    if math.isclose(ours, theirs, rel_tol=_LEVEL):
        return f"level with {text}"
    share = f"{100 * abs(ours / theirs - 1):.1f} % " if theirs else ""
    return f"{share}{'below' if ours < theirs else 'above'} {text}"


def _front(front: Sequence[Optimum], aims: Sequence[Aim]) -> str:
    spans = []
    for aim in aims:
        span = _span([point.best_known[aim.name] for point in front], aim.unit)
        spans.append(f"{words(aim.name)} {'from ' * (' to ' in span)}{span}")
    if len(front) == 1:
        return f"the goals do not conflict: one setting gives {_listed(spans)}."
    return f"the Pareto front has {len(front)} settings, with {_listed(spans)}."


def _reason(status: str) -> str:
    return status.removeprefix("warning: ").rstrip(".")


def _warnings(case: Case) -> Iterator[str]:
    confirmed = [optimum for optimum in case.optima if optimum.confirmed and optimum.ran]

    def place(count: int) -> str:
        return f"{count} of the front's settings" if case.is_front else "the optimum"

    caveats = [optimum.status for optimum in confirmed if optimum.status != "ok"]
    if caveats:
        yield f"at {place(len(caveats))}, the simulator reports: {_reason(caveats[0])}."
    if obstacles := [optimum.obstacle for optimum in confirmed if optimum.obstacle]:
        yield (
            f"the simulator fails just beyond {place(len(obstacles))}, where the surrogate "
            f"promises more ({_reason(obstacles[0])}). Add a constraint that marks that edge."
        )
    if doubtful := [o for o in confirmed if o.free and not o.agrees and not o.obstacle]:
        yield (
            f"at {place(len(doubtful))}, the prediction still differs from the simulator after "
            "refitting. The confirmed values hold, but better settings may exist: add runs to the "
            "design, or narrow the factors' ranges."
        )
