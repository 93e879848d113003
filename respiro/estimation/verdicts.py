"""For each estimate: is it identified by the data, resting on a prior, or not identifiable?"""

from collections.abc import Mapping, Sequence

import numpy as np

from respiro.estimation.intervals import Z95, Spread
from respiro.estimation.linear import CORRELATION, NOISE, PRIORS
from respiro.estimation.problem import Parameter
from respiro.estimation.result import ParameterEstimate, Verdict
from respiro.records import Caveat

WIDEST = 4.0
"""An interval whose ends differ by more than this factor identifies nothing."""
TIGHT = 0.15
"""Within this reach of the logarithm, it no longer matters that priors set most of the width."""
LOOSE = 2.0
"""An interval whose ends differ by more than this factor deserves a warning."""


def judge(
    parameter: Parameter, spread: Spread, *, at_bound: bool, singular: bool, partners: Sequence[str]
) -> tuple[Verdict, str]:
    """The verdict and its reason. `partners` are the parameters that it is collinear with."""
    trading = f"trades against {listed(partners)}" if partners else ""
    if singular:
        return "not identifiable", f"singular: {trading or 'the data do not depend on it'}"
    if at_bound:
        return "not identifiable", "at a bound"
    scale = 1.0 if spread.target.logged else 1 / max(abs(spread.level), 1e-12)
    reach = scale * sum(spread.reach) / 2
    variances = spread.variances
    on_priors = variances[PRIORS] > variances[NOISE] + variances[CORRELATION]
    if parameter.prior:
        if reach > 0.5 * Z95 * parameter.prior[1]:
            return "rests on prior", "the data do not halve its prior's range"
    elif not np.isfinite(reach):
        return "not identifiable", "its interval is open" + (f"; {trading}" if trading else "")
    elif 2 * reach > np.log(WIDEST):
        return "not identifiable", f"its interval spans over a factor of {WIDEST:g}" + (
            f"; {trading}" if trading else ""
        )
    elif partners and scale * sum(spread.full_reach) / 2 > TIGHT:
        return "not identifiable", trading
    elif scale * sum(spread.full_reach) > np.log(WIDEST):
        held = max((c for c in variances if c not in (NOISE, CORRELATION, PRIORS)), key=variances.__getitem__)
        return "rests on prior", f"it depends on the value assumed for {held}"
    if on_priors and reach > TIGHT:
        return "rests on prior", "priors, more than the data, set its interval"
    return "identified", ""


def verdict_warnings(parameters: Mapping[str, ParameterEstimate]) -> list[Caveat]:
    found = []
    singular = [name for name, p in parameters.items() if p.singular]
    if singular:
        message = (
            f"The covariance matrix is singular: the data fit equally well over a whole range of "
            f"{listed(singular)}. The fitted values are arbitrary. Hold one with --fix, or estimate fewer."
        )
        found.append(Caveat(code="singular", message=message))
    for name, p in parameters.items():
        if p.at_bound and not p.singular:
            message = (
                f"{name} ended at a bound ({p.value:.3g} {p.unit}), so that is a limit and not an estimate."
            )
            found.append(Caveat(code="at_bound", message=message))
        elif (
            p.role == "prior"
            and p.prior
            and p.value > 0
            and abs(np.log(p.value / p.prior[0])) > 3 * p.prior[1]
        ):
            message = (
                f"{name} = {p.value:.3g} {p.unit} is far from its usual {p.prior[0]:.3g}. "
                "Check the units and the temperature, and whether the model suits these data."
            )
            found.append(Caveat(code="prior_conflict", message=message))
    lost = [name for name, p in parameters.items() if p.verdict == "not identifiable"]
    if lost:
        message = f"These data cannot identify {listed(lost)}. Quote the interval, never the value alone."
        found.append(Caveat(code="not_identifiable", message=message))
    loose = [
        name for name, p in parameters.items() if p.role == "estimated" and name not in lost and _is_loose(p)
    ]
    if loose:
        message = f"Poorly determined, with an interval that spans more than a factor of {LOOSE:g}: {listed(loose)}."
        found.append(Caveat(code="poorly_determined", message=message))
    return found


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _is_loose(parameter: ParameterEstimate) -> bool:
    low, high = parameter.ci95
    return low is None or high is None or high > LOOSE * low > 0
