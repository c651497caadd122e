"""Brandimarte's format: a line for each job, which counts its operations and each one's alternatives."""

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import Lines
from deap_alloc.support.wording import counted

from ..model import JobShop

Steps = list[np.ndarray]  # for each operation, the positions of its machines among the file's values

TELLING = 24  # So many numbers do not fall into this format's counts by chance.


def steps_of(lines: Lines, at: int) -> Steps | None:
    """Return a line's operations, if its counts fit it exactly."""
    row, position, steps = lines[at], 1, Steps()
    while position < len(row) and len(steps) < row[0]:
        count = row[position]
        if count < 1 or count % 1 or position + 2 * count >= len(row):
            return None
        steps.append(lines.starts[at] + np.arange(position + 1, position + 2 * int(count), 2))
        position += 1 + 2 * int(count)
    return steps if position == len(row) and len(steps) == row[0] > 0 else None


def is_flexible(lines: Lines, span: range) -> bool:
    """Tell this format from the standard one. A file that may be either, to any likelihood, is refused."""
    if lines.file.lower().endswith(".fjs"):
        return True
    head, body = lines[span[0]], span[1:201]
    if len(head) not in (2, 3) or not body:
        return False
    fitting = [at for at in body if (steps := steps_of(lines, at)) and _names_machines(lines, steps, head[1])]
    if 2 * len(fitting) <= len(body):
        return False
    rows = [lines[at] for at in body]
    if len(head) == 3 or any(len(row) % 2 or row[::2].max() > head[1] for row in rows):
        return len(fitting) == len(body) or len(head) == 3 or sum(len(lines[at]) for at in fitting) >= TELLING
    if len(fitting) < len(body) or all(len(set(row[::2])) == len(row) / 2 == head[1] for row in rows):
        return False
    if sum(map(len, rows)) < TELLING:
        advice = "if it is flexible, name the file .fjs; if not, end its last job with -1 -1"
        raise InputError(f"{lines.file}: this reads both as a standard job shop and as a flexible one; {advice}")
    return True


def _names_machines(lines: Lines, steps: Steps, count: float) -> bool:
    machines = lines.values[np.concatenate(steps)]
    return bool(((machines >= 0) & (machines <= count) & (machines % 1 == 0)).all())


def flexible_shop(lines: Lines, body: range, machines: int) -> JobShop:
    """Machines are numbered from 1, unless one is 0."""
    routes = []
    for job, at in enumerate(body, 1):
        if (steps := steps_of(lines, at)) is None:
            raise lines.error(
                at, f"job {job} does not hold the operations and alternatives that it counts; is a number missing?"
            )
        routes.append(steps)
    positions = np.concatenate([step for route in routes for step in route])
    first = int(0 not in lines.values[positions])
    if (strange := (lines.values[positions] < first) | (lines.values[positions] >= machines + first)).any():
        position = positions[strange.argmax()]
        numbering = f"{counted(machines, 'machine')}, numbered from {first} to {machines + first - 1}"
        raise lines.error(
            lines.line_of(position), f"there is no machine {lines.values[position]:g}: the shop has {numbering}"
        )
    operations = [
        [np.column_stack([lines.values[step] - first, lines.values[step + 1]]) for step in route] for route in routes
    ]
    try:
        return JobShop(operations, machines=[f"M{number + first}" for number in range(machines)])
    except FieldError as error:
        raise lines.error(lines.line_of(positions[(error.index or (0,))[0]]), str(error)) from None
