"""Staff a clinic by a noisy SimPy simulation, on two SCOOP workers. It needs `pip install simpy`.

The workers are processes on this machine, and open no port to the network. For several hosts, pass `hostfile`.
"""

import numpy as np
import simpy

from deap_alloc import Problem, solve

STATIONS = ["reception", "triage", "laboratory", "imaging", "treatment", "pharmacy"]
VISITS = np.array([1, 1, 0.5, 0.3, 1, 0.6])  # the share of patients who need each station
MINUTES = np.array([2, 5, 10, 15, 40, 3])  # the mean length of a visit
STAFF, PATIENTS, GAP = 36, 200, 2  # Patients arrive two minutes apart, on average.


def mean_wait(staff, seed):
    """Simulate one day, and return the minutes that a patient spends in queues."""
    # All is drawn beforehand, from a generator of our own: whatever the plan, one seed brings the same patients.
    rng = np.random.default_rng(seed)
    arrivals = rng.exponential(GAP, PATIENTS).cumsum()
    needs = rng.exponential(MINUTES, (PATIENTS, len(STATIONS))) * (rng.random((PATIENTS, len(STATIONS))) < VISITS)

    clinic, waits = simpy.Environment(), []
    stations = [simpy.Resource(clinic, capacity=count) for count in staff]

    def patient(arrival, visits):
        yield clinic.timeout(arrival)
        for station, minutes in zip(stations, visits):
            if minutes:
                with station.request() as turn:
                    yield turn
                    yield clinic.timeout(minutes)
        waits.append(clinic.now - arrival - sum(visits))

    for arrival, visits in zip(arrivals.tolist(), needs.tolist()):
        clinic.process(patient(arrival, visits))
    clinic.run()
    return np.mean(waits)


class Staffing(Problem):
    """Each station has one person. The genes of one segment cut the rest of the staff into a part for each."""

    spare = STAFF - len(STATIONS)
    segments = ((len(STATIONS) - 1, spare),)

    def encode(self, plan):
        return np.cumsum(np.subtract(plan, 1))[:-1]

    def decode(self, genes):
        return (1 + np.diff([0, *genes, self.spare])).tolist()

    def evaluate(self, genes, seed):
        return mean_wait(self.decode(genes), seed), 0


result = solve(Staffing(), noisy=True, max_evaluations=800, scoop=True, workers=2, seed=1)
print("staff:", ", ".join(f"{station} {count}" for station, count in zip(STATIONS, result.plan)))
print(f"mean wait: {result.objective:.1f} ± {result.standard_error:.1f} minutes, after {result.evaluations} days")

# The naive plan shares the staff out in proportion to the work.
work = VISITS * MINUTES
naive = np.diff(np.rint(STAFF * work.cumsum() / work.sum()), prepend=0).astype(int).tolist()
ours, theirs = np.array([[mean_wait(staff, day) for day in range(100)] for staff in (result.plan, naive)])
saved = theirs - ours
print(f"on {len(saved)} fresh days: {ours.mean():.1f} minutes, against {theirs.mean():.1f} for the naive {naive}")
print(f"saved: {saved.mean():.1f} ± {saved.std(ddof=1) / len(saved) ** 0.5:.1f} minutes")
