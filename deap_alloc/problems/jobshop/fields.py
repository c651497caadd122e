"""The fields of a job shop, declared once for the model and for its tables."""

import math

from deap_alloc.core.fields import Field
from deap_alloc.io.mapping import OPERATION, ROW

JOB, MACHINE, STEP = NAMED = ("job", "machine", "step")
# Either names times by machine: a job visits all those machines in their order, or a step takes any one of them.
ROUTE, ALTERNATIVES = BY_MACHINE = ("route", "alternatives")
_BESIDE = (OPERATION, JOB, MACHINE)

# The duration's headings are ideas of the common vocabulary. The others are plain words, less such as "date" and "job".
_FIELDS = (
    Field("duration", (OPERATION, JOB, MACHINE), "How long the whole operation takes.", required=True, time=1,
          forbids=True,
          headings="duration, duration time, time, lot time, need time, step time, machine time, min, lot min, use, "
                   "batch time"),
    Field("release", (JOB,), "The earliest start, as a time or a date.", time=1, default=0,
          headings="release, released, ready, arrival, earliest, earliest start, not before, start not before, "
                   "available, available from, material available, material ready"),
    Field("due", (JOB,), "When the job should end, as a time or a date.", time=1, signed=True,
          default=math.inf, null=math.inf,
          headings="due, deadline, delivery, delivery due, promised, promise, promised delivery, required, need, "
                   "needed, requested, requested delivery, ship, latest end, latest finish, target, "
                   "finish by, complete by, done by, ready by"),
    Field("weight", (JOB,), "What a unit of the job's lateness or flow time counts for.", default=1,
          headings="weight, importance, tardiness weight, priority weight, penalty, late penalty, lateness penalty, "
                   "tardiness penalty, tardiness cost, late cost, lateness cost, delay cost, delay penalty"),
    Field("family", (OPERATION, JOB), "The job's or the operation's row in the table of changeovers.",
          headings="family, setup family, changeover family, setup group, changeover group, setup class"),
    Field("after", (JOB,), "The jobs that must end before it starts.",
          headings="after, predecessor, depend, dependency, dependencie, wait, precedence, preceded, prerequisite, "
                   "component, subassemblie, start after, follow, must follow, require"),
    Field("before", (JOB,), "The jobs that wait for it.",
          headings="before, successor, parent, precede, feed, goe into, used in, parent assembly"),
    Field("count", (MACHINE,), "How many such machines there are.", headings=""),
    Field("members", (MACHINE,), "The machines of a work centre, a row for each.", headings=""),
    Field("initial_family", (MACHINE,), "What the machine is set up for at time 0.",
          headings="initial family, current family, initial setup, current setup, set up, initial state, "
                   "starting family, start family, last family"),
    Field("operator", _BESIDE, "Who may do the operation: any one of them.", headings=""),
    Field("helper", _BESIDE, "Who is needed as well.", headings=""),
    Field("skill", _BESIDE, "What its operator must be able to do; without it, to run the machine.", headings=""),
    Field("operators_needed", _BESIDE, "How many operators it takes; without it, one.", headings=""),
    Field("unattended", _BESIDE, "Whether it takes no operator.", headings=""),
    Field("tool", _BESIDE, "The tools that it takes: all of them.", headings=""),
    Field("tools_needed", _BESIDE, "How many of each tool it takes; without it, one.", headings=""),
    Field("crew", (MACHINE,), "How many operators the whole shop has, or each work centre.", headings=""),
    Field("outside", (OPERATION, MACHINE), "Whether a subcontractor does it.", headings=""),
    Field("lead_time", (OPERATION, MACHINE), "How long it is away, round the clock.", time=1, headings=""),
    Field("working_days", (OPERATION, MACHINE), "For how many days it is away, Monday to Friday.", headings=""),
)  # fmt: skip

# A rule of the whole shop is a list of rows. Each of its parts is a field, such as `downtime.from`.
CHANGEOVER, SHIFTS, DOWNTIME = "changeover", "shifts", "downtime"
OPERATORS, TOOLS = "operators", "tools"
NAME, COUNT, SHIFT, SKILLS, LEVEL, SPEED, FACTOR = "name", "count", "shift", "skills", "level", "speed", "factor"
FROM, TO, DAYS, DATE, TIME, BREAK = "from", "to", "days", "date", "time", "break"
RULES = {
    CHANGEOVER: {
        FROM: "The family before the change; without it, or as * or any, each other one.",
        TO: "The family after the change.",
        TIME: "How long the change takes.",
        MACHINE: "The machines that it is for; without it, all.",
    },
    SHIFTS: {
        FROM: "The time of day at which a shift begins.",
        TO: "The time of day at which it ends.",
        TIME: "Both in one cell, such as 06:00-14:00.",
        DAYS: "Its weekdays; without it, all.",
        MACHINE: "The machines that work it; without it, all.",
        BREAK: "What tells a break from a shift, such as the word Lunch.",
        NAME: "What the list of operators calls it.",
    },
    DOWNTIME: {
        FROM: "When a stop begins: a date, a time of day, or a time from 0.",
        TO: "When it ends.",
        TIME: "How long it lasts, or its span of the day.",
        DATE: "Its day.",
        DAYS: "Its weekdays, if it comes every week.",
        MACHINE: "The machines, operators or tools that stand still; without it, all machines.",
    },
    OPERATORS: {
        NAME: "An operator's or a crew's; without it, a crew is named by its skills.",
        COUNT: "The size of a crew; without it, one.",
        SKILLS: "The machines, work centres or skills that they can serve; without it, all.",
        LEVEL: "Whether they can: a blank, 0 or no says that they cannot.",
        SPEED: "What the durations are divided by.",
        FACTOR: "What the durations are multiplied by.",
        SHIFT: "The shifts that they work, by name or as 06:00-14:00; without it, all the time.",
        DAYS: "Their weekdays.",
        FROM: "The time of day at which they come.",
        TO: "The time of day at which they go.",
        TIME: "Both in one cell.",
    },
    TOOLS: {NAME: "A tool's.", COUNT: "How many there are.", JOB: "The jobs or products that take it, or another."},
}
_PARTS = [
    Field(f"{rule}.{part}", (ROW,), meaning, headings="", time=int(part == TIME))
    for rule, parts in RULES.items()
    for part, meaning in parts.items()
]
DECLARED = {field.name: field for field in (*_FIELDS, *_PARTS)}
TIMES = ("release", "due")  # the fields that may be dates
WORKING_TIMES = tuple(f"{OPERATORS}.{part}" for part in (SHIFT, DAYS, FROM, TIME))

BY_JOB = (*TIMES, "weight")  # the fields that are a figure for each job
# What a shop may add to its routes, in the order of the fingerprint.
TERMS = (*BY_JOB, "objective", "family", CHANGEOVER, "initial_family", DOWNTIME, "after")
KEYS = ("operations", "jobs", "machines", *TERMS, "resources", "families", "origin", "time_unit")
