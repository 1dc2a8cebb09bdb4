"""Ask a user's own trigger, partition or inheritance, whether it is compiled or in Python.

Either finds the question in `Workspace.question`, writes its answer there, and returns 1 if that is
valid. Where a compiled rule fails, its Python is asked the same, which raises the natural error.
"""

import math
from enum import IntEnum

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at
from cellkin.lineage.jit.records import Floats, Ints, Words

from .layout import IN_PYTHON, Layout
from .newborns import Newborns
from .state import Job, Workspace
from .streams import up_to
from .volume import reported_volume


class Question(IntEnum):
    TRIGGER = 0
    PARTITION = 1
    INHERITANCE = 2


class Entry(IntEnum):
    """The first entries of a question.

    From `COUNTS` on come the cell's counts, its own parameters, and those of one daughter. The
    entries after those never change: the model's parameters, and room for numpy's binomial sampler.
    """

    QUESTION = 0
    SPECIES = 1
    MOLECULES = 2
    SHARE = 3
    ANSWER = 4
    IS_NEW_CELL = 5
    ROW = 6
    GENERATION = 7
    TIME = 8
    BIRTH_TIME = 9
    END_TIME = 10
    VOLUME = 11
    BIRTH_VOLUME = 12
    SYSTEM_SIZE = 13
    BIT_GENERATOR = 14  # its address
    COUNTS = 15


@inline
def describe_cell(layout: Layout, cell: Workspace, newborns: Newborns) -> None:
    life, question, columns = cell.life, cell.question, newborns.counts.shape[1]
    question[Entry.IS_NEW_CELL.value], question[Entry.ROW.value] = 1, life.row
    question[Entry.GENERATION.value] = newborns.births[life.row].generation
    question[Entry.TIME.value], question[Entry.END_TIME.value] = life.clock, life.end_time
    question[Entry.BIRTH_TIME.value] = life.birth_time
    question[Entry.VOLUME.value] = reported_volume(layout.rules, life, life.clock)
    question[Entry.BIRTH_VOLUME.value] = life.birth_volume
    for column in range(columns):
        question[Entry.COUNTS.value + column] = cell.counts[column]
    for slot in range(layout.rules.varying):
        question[Entry.COUNTS.value + columns + slot] = cell.constants[slot]


@subroutine
def ask(address: int, kind: int, question: Floats, stream: Words, job: Job) -> float:
    """The answer, or NaN if the rule has raised an error."""
    question[Entry.QUESTION.value] = kind
    before = stream[0], stream[1], stream[2], stream[3], stream[4]
    if address == IN_PYTHON or call_at(address, (question,)) != 1:
        stream[0], stream[1], stream[2], stream[3], stream[4] = before
        if call_at(job.python_rules, (question,)) != 1:
            return math.nan
    return float(question[Entry.ANSWER.value])


@inline
def finish_division(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> bool:
    """Of the two newest cells, the first has all that a user's rule is to share out."""
    rules, question, first = layout.rules, cell.question, job.cells - 2
    describe_cell(layout, cell, newborns)
    question[Entry.SHARE.value] = job.share
    counts, columns = newborns.counts, newborns.counts.shape[1]
    for column in range(columns if rules.has_own_partition else 0):
        is_queue = column >= rules.species
        species = layout.queues[column - rules.species].species if is_queue else column
        address = layout.species[species].own_partition
        if address:
            count = counts[first, column]
            question[Entry.SPECIES.value], question[Entry.MOLECULES.value] = species, count
            taken = ask(address, Question.PARTITION.value, question, cell.stream, job)
            if math.isnan(taken):
                return False
            counts[first, column], counts[first + 1, column] = taken, count - int(taken)
            if is_queue:
                lengths = counts[first, rules.species :], counts[first + 1, rules.species :]
                _hand_over(newborns, job, *lengths, column - rules.species, cell.stream)
    daughters = Entry.COUNTS.value + columns + rules.varying
    for row in range(first, job.cells if rules.own_inheritance else first):
        for slot in range(rules.varying):
            question[daughters + slot] = newborns.carried[row, slot]
        kind = Question.INHERITANCE.value
        if math.isnan(ask(rules.own_inheritance, kind, question, cell.stream, job)):
            return False
        for slot in range(rules.varying):
            newborns.carried[row, slot] = question[daughters + slot]
    return True


@subroutine
def _hand_over(
    newborns: Newborns, job: Job, firsts: Ints, seconds: Ints, queue: int, stream: Words
) -> None:
    """Move a random choice of one queue's due times to the second daughter, as its length says."""
    births, due, kept, moved = newborns.births, newborns.due, firsts[queue], seconds[queue]
    start, destination = births[job.cells - 2].first_due, births[job.cells - 1].first_due
    for earlier in range(queue):
        start, destination = start + firsts[earlier], destination + seconds[earlier]
    # The spare room of a division holds a mark for each molecule, and then those that move.
    count, marks = kept + moved, job.dues
    for place in range(count):
        due[marks + place] = place < kept
    for place in range(count - 1, 0, -1):
        other = marks + up_to(place, stream)
        due[marks + place], due[other] = due[other], due[marks + place]
    staying, leaving = start, marks + count
    for place in range(count):
        if due[marks + place]:
            due[staying], staying = due[start + place], staying + 1
        else:
            due[leaving], leaving = due[start + place], leaving + 1
    for place in range(start + count, destination):
        due[place - moved] = due[place]
    for place in range(moved):
        due[destination - moved + place] = due[marks + count + place]
    births[job.cells - 1].first_due -= moved
