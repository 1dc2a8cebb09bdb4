"""Choose how a network's propensities are compiled.

A small network gets one function that bounds them all. In a large one, reactions of one form share
a function that finds its operands in a table. So compilation grows with the number of forms, and
the kernel bounds anew only the reactions that read a changed count.
"""

from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Ints
from cellkin.lineage.model.expressions.nodes import names

from . import functions
from .network import Network

LARGEST_DENSE = 32


class NetworkCode(NamedTuple):
    rules: dict[str, Any]
    reactions: list[dict[str, Any]]
    operands: Ints
    readers: Ints  # the reactions that read each species, one species after another
    species: list[dict[str, Any]]


def without_code(network: Network) -> NetworkCode:
    """Only which reactions read each species, for a method that compiles its own propensities."""
    laws, slots = network.laws, network.slots
    readers: dict[str, list[int]] = {name: [] for name in slots.species}
    for reaction, law in enumerate(laws):
        for name in (names(law.propensity) | law.needs.keys()) & readers.keys():
            readers[name].append(reaction)
    stops = np.cumsum([len(listed) for listed in readers.values()], dtype=np.int64)
    species = [
        {"first_reader": stop - len(listed), "last_reader": stop}
        for stop, listed in zip(stops, readers.values(), strict=True)
    ]
    flat = np.array([reaction for listed in readers.values() for reaction in listed], np.int64)
    return NetworkCode({}, [{}] * len(laws), np.zeros((len(laws), 0), np.int64), flat, species)


def compiled(network: Network) -> NetworkCode:
    """With the bounds and the true values of the propensities."""
    laws, slots, tables = network.laws, network.slots, without_code(network)
    if len(laws) <= LARGEST_DENSE:
        bound = functions.address_of("bound", functions.bound_source(laws, slots))
        true = functions.address_of("propensity", functions.propensity_source(laws, slots))
        is_steady = not any(slots.drifts(law.propensity) for law in laws)
        rules = {"bound": bound, "is_steady": is_steady}
        return tables._replace(rules=rules, reactions=[{"propensity": true}] * len(laws))
    forms = [functions.form_sources(law, slots) for law in laws]
    operands = np.zeros((len(laws), max(len(form.operands) for form in forms)), np.int64)
    for row, form in zip(operands, forms, strict=True):
        row[: len(form.operands)] = form.operands
    reactions = [
        {
            "bound": functions.address_of("bound_one", form.bound),
            "propensity": functions.address_of("propensity", form.propensity),
        }
        for form in forms
    ]
    return tables._replace(reactions=reactions, operands=operands)
