"""Compile the function by which a user's rule answers the kernel's question."""

import linecache
import math
import os
import re
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import errors

from cellkin.lineage.model.division.custom import VolumeTrigger
from cellkin.lineage.support.errors import ModelError

from ...kernel.own_rules import Entry, Question
from ..network import Network
from ..question import QuestionLayout
from . import generator  # noqa: F401 (it gives RngView its methods)
from .changes import Changes, new_changes
from .translation import Translator
from .views import RngView, cell_view, viewed

_ANSWER = Entry.ANSWER.value
_SIGNATURE = types.float64(types.CPointer(types.float64))
# Code that was compiled in this process, for each class and kind of question.
_compiled: dict[Any, list[tuple[Translator, Any]]] = defaultdict(list)
_compiling = threading.Lock()


def compile_rule(rule: Any, question: Question, network: Network) -> int:
    """The address of a function that answers as `kernel/own_rules.py` asks."""
    model, varying = network.model, network.slots.varying
    places = QuestionLayout(model, len(network.species) + len(network.delays), varying)
    species = {name: Entry.COUNTS + column for column, name in enumerate(model.species)}
    parameters = {
        name: places.own + varying.index(name) if name in varying else places.nominal + number
        for number, name in enumerate(model.parameters)
    }
    cell, rng = cell_view(species, parameters), RngView("Generator", size=places.size)
    with _compiling:
        known = _compiled[type(rule), question, cell, rng]
        for translator, function in known:
            if translator.holds_for(rule):
                return int(function.address)
        # Under a user's inheritance, the parameters that vary begin with all of the model's.
        changes = Changes("dict", names=tuple(model.parameters))
        translator = Translator(rule, changes if question == Question.INHERITANCE else None)
        name = _method(rule, question)
        try:
            method = translator.translated(lambda rule: getattr(rule, name))
            ask = _ASKING[name](method, cell, rng, changes, places.daughter)
            function = _guarded(translator.jitted(ask))
        except Exception as error:
            raise _uncompilable(f"{type(rule).__name__}.{name}", error, translator) from None
        known.append((translator, function))
        return int(function.address)


def _method(rule: Any, question: Question) -> str:
    if question == Question.TRIGGER:
        return "division_volume" if isinstance(rule, VolumeTrigger) else "division_age"
    return "split_molecules" if question == Question.PARTITION else "inherit"


def _guarded(ask: Any) -> Any:
    """An error leaves the question to the rule's Python."""

    def answer(question: Any) -> float:
        try:
            return 1.0 if ask(question) else 0.0
        except Exception:
            return 0.0

    return numba.cfunc(_SIGNATURE)(answer)


def _volume(method: Any, cell: Any, rng: Any, *_: Any) -> Callable[[Any], bool]:
    def ask(question: Any) -> bool:
        question[_ANSWER] = np.float64(method(viewed(question, cell), viewed(question, rng)))
        return bool(question[Entry.BIRTH_VOLUME.value] < question[_ANSWER] < math.inf)

    return ask


def _age(method: Any, cell: Any, rng: Any, *_: Any) -> Callable[[Any], bool]:
    def ask(question: Any) -> bool:
        question[_ANSWER] = np.float64(method(viewed(question, cell), viewed(question, rng)))
        return bool(0 < question[_ANSWER] < math.inf)

    return ask


def _split(method: Any, cell: Any, rng: Any, *_: Any) -> Callable[[Any], bool]:
    def ask(question: Any) -> bool:
        count, share = np.int64(question[Entry.MOLECULES.value]), question[Entry.SHARE.value]
        taken = np.float64(method(count, share, viewed(question, cell), viewed(question, rng)))
        question[_ANSWER] = taken
        return bool(0 <= taken <= count and taken == np.floor(taken))

    return ask


def _inherit(method: Any, cell: Any, rng: Any, kind: Changes, first: int) -> Callable[[Any], bool]:
    def ask(question: Any) -> bool:
        changes = new_changes(kind)
        changes.update(method(viewed(question, cell), viewed(question, rng)))
        for place, value in enumerate(changes.array):
            if not np.isnan(value):
                question[first + place] = value
        return True

    return ask


_ASKING: dict[str, Callable[..., Any]] = {
    "division_volume": _volume,
    "division_age": _age,
    "split_molecules": _split,
    "inherit": _inherit,
}


def _uncompilable(method: str, error: Exception, translator: Translator) -> ModelError:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    files = {os.path.abspath(file): file for file in translator.files}
    named = re.findall(r'File "(.+?)", line (\d+)|(\S+) \((\d+)(?::\d+)?\)', text)
    places = ((os.path.abspath(a or c), int(b or d)) for a, b, c, d in named)
    where = "Its answer is of the wrong kind, or it"
    for file, number in places:
        if file in files:
            code = linecache.getline(files[file], number).strip()
            where = f"Line {number} of {files[file]}" + (f",\n    {code}\n" if code else "")
            break
    lines = (line.strip() for line in text.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    cause = cause if isinstance(error, errors.NumbaError) else f"{type(error).__name__}: {cause}"
    return ModelError(
        f"{method} cannot be compiled. {where.rstrip(' ')} has what numba does not take "
        f"({cause[:200].rstrip('.:')}). Change that, or drop @compiled."
    )
