"""Answer the kernel's questions with a user's rules in plain Python, and check the answers."""

import ctypes
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from cellkin.lineage.jit.records import isolated
from cellkin.lineage.model.division.custom import CellView, VolumeTrigger
from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.errors import SimulationError, excerpt

from ..compiler.question import QuestionLayout
from ..kernel.own_rules import Entry, Question
from ..kernel.state import Workspace
from ..plan import Plan

# Plain integers index an array several times as fast.
_QUESTION, _ANSWER, _IS_NEW_CELL = map(int, (Entry.QUESTION, Entry.ANSWER, Entry.IS_NEW_CELL))


class PythonRules:
    """The kernel calls back into Python, since leaving it would cost more than a cell's life.

    Attributes:
        address: Of the function that it calls.
        question: The array through which it asks.
    """

    def __init__(self, plan: Plan, cell: Workspace, shown: Callable[[list[float]], CellView]):
        """`shown` makes the cell that a rule sees, from the entries of a question."""
        places = QuestionLayout(plan.model, plan.columns, plan.varying)
        self.question = question = isolated(places.size, float)
        question[places.nominal : places.scratch] = list(plan.model.parameters.values())
        question[Entry.SYSTEM_SIZE] = plan.model.system_size
        question[Entry.BIT_GENERATOR] = cell.rng.bit_generator.ctypes.bit_generator.value
        self._errors: list[BaseException] = []
        answers = _answers(plan, places, question, cell.rng, shown, self._errors)
        next(answers)
        self._callback = ctypes.CFUNCTYPE(ctypes.c_double)(answers.__next__)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value

    def error(self) -> BaseException:
        """Why the last question had no answer."""
        return self._errors.pop() if self._errors else KeyboardInterrupt()


def _answers(
    plan: Plan,
    places: QuestionLayout,
    question: Any,
    rng: Any,
    shown: Callable[[list[float]], CellView],
    errors: list[BaseException],
) -> Iterator[float]:
    """A generator resumes inside its `try`, so not even Ctrl-C can escape into the kernel."""
    policy, species = plan.model.division, list(plan.model.species)
    by_volume, is_valid = isinstance(policy.trigger, VolumeTrigger), 0.0
    state = question[: places.daughter]
    while True:
        try:
            yield is_valid
            entries = state.tolist()
            if entries[_IS_NEW_CELL]:
                cell, question[_IS_NEW_CELL] = shown(entries), 0
            if entries[_QUESTION] == Question.TRIGGER:
                question[_ANSWER] = _triggered(policy.trigger, by_volume, cell, rng)
            elif entries[_QUESTION] == Question.PARTITION:
                name = species[int(entries[Entry.SPECIES])]
                arguments = int(entries[Entry.MOLECULES]), entries[Entry.SHARE], cell, rng
                question[_ANSWER] = _taken(policy.partition_of(name), name, *arguments)
            else:
                for name, value in _inherited(policy.inheritance, cell, rng).items():
                    question[places.daughter + plan.varying.index(name)] = value
            is_valid = 1.0
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)
            is_valid = 0.0


def _triggered(rule: Any, by_volume: bool, cell: CellView, rng: Any) -> float:
    answer = rule.division_volume(cell, rng) if by_volume else rule.division_age(cell, rng)
    least = cell.birth_volume if by_volume else 0
    if isinstance(answer, float) and least < answer < math.inf:
        return answer
    method = "division_volume, which the cell must grow to," if by_volume else "division_age"
    what = f"the answer of {type(rule).__name__}.{method}"
    return number(answer, what, above=least, error=SimulationError)


def _taken(rule: Any, species: str, count: int, share: float, mother: CellView, rng: Any) -> int:
    answer = rule.split_molecules(count, share, mother, rng)
    if type(answer) is int and 0 <= answer <= count:
        return answer
    what = f"the answer of {type(rule).__name__}.split_molecules for {count} molecules of {species}"
    return whole(answer, what, most=count, error=SimulationError)


def _inherited(rule: Any, mother: CellView, rng: Any) -> dict[str, float]:
    source, answer = f"{type(rule).__name__}.inherit", rule.inherit(mother, rng)
    if not isinstance(answer, Mapping):
        raise SimulationError(f"{source} gave {excerpt(answer)}. Return a dict of parameters.")
    known, what = mother.model.parameters, f"parameter from {source}:"
    return {
        choice(name, what, known, error=SimulationError): number(
            value, f"{name} from {source}", error=SimulationError
        )
        for name, value in answer.items()
    }
