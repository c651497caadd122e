"""The fields of a job shop, as its tables have them."""

from deap_alloc.core.fields import Field
from deap_alloc.io.tables.figures import OPERATION

JOB, MACHINE, STEP = NAMED = ("job", "machine", "step")

# The duration's headings are ideas of the common vocabulary. The others are plain words, less such as "date" and "job".
# A field with no axes is a table of its own, and its words stand in the title.
_FIELDS = (
    Field("duration", (OPERATION, JOB, MACHINE), "How long the whole operation takes.", required=True, time=1,
          forbids=True,
          headings="duration, duration time, time, lot time, need time, step time, machine time, min, lot min, use"),
    Field("release", (JOB,), "The earliest start, as a time or a date.", time=1,
          headings="release, released, ready, arrival, earliest, earliest start, not before, start not before, "
                   "available, available from, material available, material ready"),
    Field("due", (JOB,), "When the job should end, as a time or a date.", time=1, signed=True,
          headings="due, deadline, delivery, delivery due, promised, promise, promised delivery, required, need, "
                   "needed, requested, requested delivery, ship, latest end, latest finish, target, "
                   "finish by, complete by, done by, ready by"),
    Field("weight", (JOB,), "What a unit of the job's lateness or flow time counts for.",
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
    Field("changeover", (), "The time from one family to another.",
          headings="changeover, change, setup, transition, cleaning, switchover"),
    Field("shifts", (), "When machines work in each week.",
          headings="shift, calendar, working, opening, roster, availability"),
    Field("downtime", (), "When machines stand still.",
          headings="downtime, down, holiday, maintenance, repair, breakdown, outage, closure, closed, unavailable, "
                   "shutdown, stoppage, stop, break, non, unavailability, blackout, vacation"),
)  # fmt: skip
DECLARED = {field.name: field for field in _FIELDS}
OWN_TABLES = [field.name for field in _FIELDS if not field.axes]
