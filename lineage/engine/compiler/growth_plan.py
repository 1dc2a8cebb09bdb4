"""Lay out a model's growth for the kernel."""

import math
from typing import Any

from cellkin.lineage.model.expressions.nodes import AGE, TIME, Expression, Number, names
from cellkin.lineage.model.feedback import growth_law, has_feedback
from cellkin.lineage.model.growth import ExponentialGrowth, LinearGrowth
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.errors import ModelError

from ..kernel.state import TAYLOR_TERMS
from .blocks import Block
from .functions import address_of, balanced, source_of
from .regroup import regroup
from .series import growth_series, switches
from .slots import Slots

# A lane's steps are short, so fewer terms serve.
TERMS_IN_LANES = 5
_WINDOWS_PER_DOUBLING = 4
_GROWTH_STEPS_PER_DOUBLING = 100


def feedback_law(model: Model, framework: str) -> Expression | None:
    """The growth rate, if it has to be followed from event to event."""
    if framework == "fixed" or not has_feedback(model):
        return None
    return regroup(growth_law(model), model.species)


def is_timed_by_growth(model: Model, framework: str, slots: Slots) -> bool:
    """Whether the rate of dilution changes, and so the length of a cycle."""
    return framework == "dilution" and (slots.varies(growth_law(model)) or has_feedback(model))


def reads_clock(node: Expression) -> bool:
    return not names(node).isdisjoint([TIME.name, AGE.name])


def time_scale(model: Model) -> float:
    return model.doubling_time if model.doubling_time < math.inf else 1.0


def growth_rules(
    model: Model, framework: str, slots: Slots, drifts: bool, follows_growth: bool
) -> dict[str, Any]:
    growth, grows = model.growth, framework == "division"
    doubling = model.doubling_time if grows else math.inf
    longest = doubling / _WINDOWS_PER_DOUBLING if drifts else math.inf
    is_constant = (grows or follows_growth) and not has_feedback(model)
    rules = {
        "grows_linearly": isinstance(growth, LinearGrowth),
        "growth_slot": slots.run([growth_law(model) if is_constant else Number(0.0)]),
        "first_window": 1.0 if drifts and math.isinf(longest) else longest,
        "longest_window": longest,
        "look_ahead": doubling if doubling < math.inf else 1.0,
    }
    if grows and isinstance(growth, ExponentialGrowth) and growth.noise:
        step = growth.step or doubling / _GROWTH_STEPS_PER_DOUBLING
        if not step <= doubling / 4 < math.inf:
            raise ModelError(
                f"noisy growth needs a rate above 0, and a step of at most a quarter of the "
                f"doubling time ({doubling:g}). Lower the step ({step:g})."
            )
        rules |= {"growth_noise": growth.noise, "growth_step": step}
    return rules


def feedback_limits(model: Model, law: Expression) -> dict[str, float]:
    longest = time_scale(model) / _WINDOWS_PER_DOUBLING if reads_clock(law) else math.inf
    return {"longest_stretch": longest, "least_rate": -1e-7 / time_scale(model)}


def series_rules(model: Model, law: Expression, slots: Slots, terms: int) -> dict[str, Any]:
    """The code for so many terms of the Taylor series of a growth rate with feedback."""
    series = growth_series(law, terms, isinstance(model.growth, LinearGrowth), slots.drifts)
    expand = address_of("expand", _expand_source(series, slots))
    return {"expand": expand} | feedback_limits(model, law)


def error_control_rules(law: Expression, slots: Slots) -> dict[str, int]:
    """The code by which scalar methods find how long such a series holds."""
    if not slots.drifts(law):
        return {}
    block = Block(slots)
    rate = block.number(law)
    sources = {"growth_rate": source_of("growth_rate", [*block.lines, f"return {rate}"])}
    if turning := switches(law, slots.drifts):
        sources["may_switch"] = _switch_source(turning, slots)
    return {name: address_of(name, source) for name, source in sources.items()}


def _expand_source(series: list[Expression], slots: Slots) -> str:
    block = Block(slots)
    rate, *terms = map(block.number, series)
    terms += ["0.0"] * (TAYLOR_TERMS - len(terms))
    written = (f"series[{place}] = {term}" for place, term in enumerate(terms))
    return source_of("expand", [*block.lines, *written, f"return {rate}"])


def _switch_source(turning: list[Expression], slots: Slots) -> str:
    """Return 1 if in the window any may differ from what it is at the instant given."""
    block, stays = Block(slots), []
    for node in turning:
        value, (low, high) = block.number(node), block.interval(node)
        stays.append(f"({low} == {value} == {high} or {value} != {value})")
    return source_of("may_switch", [*block.lines, f"return 1.0 - {balanced('&', stays)}"])
