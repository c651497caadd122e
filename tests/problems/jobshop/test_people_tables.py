"""Operators, tools, crews and steps with no machine, as tables give them."""

import pytest

from deap_alloc import read
from deap_alloc.cli import main
from deap_alloc.errors import InputError

MONDAY = "2027-03-01 06:00"
ROUTES = "Job,Step,Machine,Duration (h)\nA,1,Lathe,3\nA,2,Mill,2\nB,1,Saw,4\n"
SHIFTS = "Shift,Days,From,To\nEarly,Mon-Fri,06:00,14:00\nLate,Mon-Fri,14:00,22:00\n"
SKILLED = "Lathe 3 Ann | Mill 2 Ann; Mill 2 Bob | Saw 4 Bob"
SENT = "Job,Step,Machine,Hours,{}\nA,1,Lathe,3,\nA,2,{}\n"


def beside(*cells):
    """Return the routes with further columns."""
    return "".join(f"{row},{more}\n" for row, more in zip(ROUTES.splitlines(), cells))


def spelt(problem):
    def way(mode):
        needs = (problem.pools[at].name + ("" if amount == 1 else f"*{amount:g}") for at, amount in mode.needs)
        return " ".join([str(problem.machine_name(mode.machine)), f"{mode.duration:g}", *needs])

    return " | ".join("; ".join(map(way, step)) for route in problem.modes for step in route)


def steps(problem, name):
    return next(pool.steps for pool in problem.pools if pool.name == name)


@pytest.fixture
def shop(tmp_path):
    def written(options=None, **files):
        for name, text in ({"routes": ROUTES} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read(sorted(tmp_path.glob("*.csv")), origin=MONDAY, **options or {})

    return written


LAYOUTS = {
    "any operator or both": (
        {"routes": beside("Operator", "Ann/Bob", "Ann + Bob", "")},
        "Lathe 3 Ann; Lathe 3 Bob | Mill 2 Ann Bob | Saw 4",
    ),
    "a stand-in": (
        {"routes": beside("Operator,Backup operator", "Ann,", "Ann,Bob", "Bob,")},
        SKILLED,
    ),
    "all tools or either": (
        {"routes": beside("Fixture,Tool no", 'F,"T1, T2"', ",T1 or T2", "-,")},
        "Lathe 3 F T1 T2 | Mill 2 T1; Mill 2 T2 | Saw 4",
    ),
    "several of a tool": (
        {"routes": beside("Clamping", "2 x Clamp", "Clamp", ""), "tools": "Tool,Qty\nClamp,3\n"},
        "Lathe 3 Clamp*2 | Mill 2 Clamp | Saw 4",
    ),
    "resources with amounts": (
        {
            "routes": beside("Resource,Amount", "Crane,1", "Fitters,2", ","),
            "pools": "Resource,Capacity\nCrane,1\nFitters,2\n",
        },
        "Lathe 3 Crane | Mill 2 Fitters*2 | Saw 4",
    ),
    "listed moulds with changeovers": (
        {
            "routes": beside("Mould", "K", "K", "L"),
            "setups": "From,To,Time\nK,L,1\n",
            "moulds": "Mould,Count\nK,1\nL,2\n",
        },
        "Lathe 3 K | Mill 2 K | Saw 4 L",
    ),
    "a die for each job": ({"orders": "Job,Due,Die\nA,9,D1\nB,9,D2\n"}, "Lathe 3 D1 | Mill 2 D1 | Saw 4 D2"),
    "moulds by product": (
        {
            "routes": "Part,Op,Machine,Hours\nCap,10,Press,2\nLid,10,Press,3\n",
            "orders": "Order,Part,Due\nO1,Cap,10\nO2,Lid,12\n",
            "moulds": "Mould,Part\nM1,Cap\nM2,Cap\nM3,Lid\n",
        },
        "Press 2 M1; Press 2 M2 | Press 3 M3",
    ),
    "amounts of a crew": (
        {"routes": beside("Operators needed", "2", "0.5", "0"), "settings": "Operators available,2\n"},
        "Lathe 3 Operators*2 | Mill 2 Operators*0.5 | Saw 4",
    ),
    "a row for each operator": (
        {"routes": "Job,Op,Worker,Machine,Hours\nA,1,W1,Lathe,3\nA,1,W2,Lathe,4\nA,2,W2,Mill,2\n"},
        "Lathe 3 W1; Lathe 4 W2 | Mill 2 W2",
    ),
    "skills in a cell": ({"staff": 'Name,Can run\nAnn,"Lathe, Mill"\nBob,Mill; Saw\n'}, SKILLED),
    "skills in rows": ({"list": "Operator,Machine\nAnn,Lathe\nAnn,Mill\nBob,Mill\nBob,Saw\n"}, SKILLED),
    "a matrix of ticks": ({"skills": "Employee,Lathe,Mill,Saw,Drill\nAnn,x,x,,x\nBob,,x,x,\n"}, SKILLED),
    **{
        f"a matrix of {yes} and {no}": (
            {"skills": f"Who,Lathe,Mill,Saw\nAnn,{yes},{yes},{no}\nBob,{no},{yes},{yes}\n"},
            SKILLED,
        )
        for yes, no in (("✓", "✗"), ("✓", "x"), ("ja", "nein"), ("●", "○"), ("valid", "expired"))
    },
    "no operator": (
        {"routes": beside("No operator needed", "ja", "nein", "nein"), "settings": "Operators,1\n"},
        "Lathe 3 | Mill 2 Operators | Saw 4 Operators",
    ),
    "a subcontractor in two words": (
        {"routes": beside("Sub-contract", "N", "Y", "N")},
        "Lathe 3 | None 2 Subcontractor*0 | Saw 4",
    ),
    "a matrix of levels": ({"skills": "Operator,Lathe,Mill,Saw\nAnn,3,2,0\nBob,0,1,4\n"}, SKILLED),
    "a matrix turned": ({"skills": "Machine,Ann,Bob\nLathe,yes,no\nMill,yes,yes\nSaw,no,yes\n"}, SKILLED),
    "a matrix of speeds": (
        {"efficiency": "Operator,Lathe,Mill,Saw\nAnn,100%,50%,\nBob,,125%,80%\n"},
        "Lathe 3 Ann | Mill 4 Ann; Mill 1.6 Bob | Saw 5 Bob",
    ),
    "skills of a trade": (
        {
            "routes": beside("Skill", "Turning", "Milling", "Sawing"),
            "operators": "Operator,Skill 1,Skill 2\nAnn,Turning,Milling\nBob,Sawing,Milling\n",
        },
        SKILLED,
    ),
    "work centres": (
        {
            "routes": "Job,Op,Work centre,Hours\nA,10,Turn,3\n",
            "machines": "Machine,Work centre,Operators needed\nL1,Turn,0.5\nL2,Turn,1\n",
            "operators": "Operator,Qualified for\nAnn,Turn\nBob,L2\n",
        },
        "L1 3 Ann*0.5; L2 3 Ann; L2 3 Bob",
    ),
    "a crew for each centre": (
        {"centres": "Work centre,Operators\nLathe,1\nMill,2\nSaw,1\n"},
        "Lathe 3 Lathe crew | Mill 2 Mill crew | Saw 4 Saw crew",
    ),
    "pairs that meet": (
        {
            "routes": beside("No. of operators", "2", "0", "0"),
            "operators": "Operator,Shift\nAnn,Early\nBob,Late\nCy,Early\n",
            "shifts": SHIFTS,
        },
        "Lathe 3 Ann Cy | Mill 2 | Saw 4",
    ),
    "a lead time": ({"routes": SENT.format("Lead days", "Plating,0,3")}, "Lathe 3 | None 72 Subcontractor*0"),
    "a subcontractor": (
        {"routes": SENT.format("Subcontractor,Lead time (weeks)", ",,Acme,1").replace("3,\n", "3,,\n")},
        "Lathe 3 | None 168 Subcontractor*0",
    ),
    "a supplier": (
        {"routes": SENT.format("Supplier,Lead time (d)", "Plating,1,Acme,2").replace("3,\n", "3,,\n")},
        "Lathe 3 | None 48 Subcontractor*0",
    ),
    "a wait": ({"routes": SENT.format("Description", ",4,Cooling")}, "Lathe 3 | None 4"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read_and_its_recipe_and_json_give_the_same(shop, tmp_path, name):
    files, expected = LAYOUTS[name]
    found = shop(**files)
    assert spelt(found) == expected and not found.reading["doubts"]

    paths, recipe, saved = sorted(map(str, tmp_path.glob("*.csv"))), str(tmp_path / "r.txt"), tmp_path / "p.json"
    assert main(["read", *paths, "--from", MONDAY, "--save-recipe", recipe]) == 0
    assert main(["read", *paths, "--recipe", recipe, "--output", str(saved)]) == 0
    assert read(saved).fingerprint() == found.fingerprint()


@pytest.mark.parametrize("name", ["skills in a cell", "a matrix of speeds", "work centres", "pairs that meet"])
def test_the_tables_may_stand_on_one_sheet(shop, name):
    files, expected = LAYOUTS[name]
    assert (
        spelt(shop(routes="\n".join(f"{title}\n{text}" for title, text in ({"routes": ROUTES} | files).items())))
        == expected
    )


CREWS = {
    "beside the shifts": {"shifts": "Shift,Days,From,To,Crew\nA,Mon-Fri,06:00,14:00,3\nB,Mon-Fri,14:00,22:00,1\n"},
    "by name": {"shifts": SHIFTS, "crew": "Shift,Machinists\nEarly,3\nLate,1\nTotal,4\n"},
    "across": {"shifts": SHIFTS, "manning": "Work centre,Early,Late\nAll,3,1\n"},
    "by weekday": {"shifts": SHIFTS, "staffing": "Shift,Mon,Tue,Wed\nEarly,3,3,2\nLate,1,0,\n"},
}


@pytest.mark.parametrize("name", CREWS)
def test_a_crew_changes_with_the_shifts(shop, name):
    assert steps(shop(**CREWS[name]), "Operators")[:4] == ((0, 3), (8, 1), (16, 0), (24, 3))


WEEKS = {
    "named": {"shifts": SHIFTS, "staff": "Operator,Shift\nAnn,Late shift\n", "leave": "Name,Date\nAnn,2027-03-02\n"},
    "own times": {"staff": "Name,From,To,Holiday\nAnn,14:00,22:00,2027-03-02\nBob,06:00,14:00,\n"},
    "ticks, and a stop beside the machines'": {
        "shifts": SHIFTS,
        "staff": "Operator,Early,Late\nAnn,,x\nBob,x,\n",
        "downtime": "Machine,Operator,Date\nSaw,,2027-03-04\n,Ann,2027-03-02\n",
    },
    "days off": {"staff": "Name,From,To\nAnn,14:00,22:00\n", "days off": "Operator,Mon,Tue\nAnn,,x\n"},
    "in German": {
        "Schichten": "Schicht,Tage,Von,Bis\nSpät,Mo-Fr,14:00,22:00\n",
        "Personal": "Mitarbeiter,Schicht,Urlaub\nAnn,Spät,02.03.2027\n",
    },
    "roster": {"shifts": SHIFTS, "roster": "Operator,Mon,Tue,Wed\nAnn,Late,off,14:00-22:00\n"},
}


@pytest.mark.parametrize("name", WEEKS)
def test_an_operator_works_shifts_and_is_absent(shop, name):
    assert steps(shop(**WEEKS[name]), "Ann")[:5] == ((0, 0), (8, 1), (16, 0), (56, 1), (64, 0))


def test_work_that_outlasts_the_large_crew_pauses_with_it(shop):
    found = shop(routes="Job,Machine,Hours,Operators needed\nA,Lathe,12,2\n", **CREWS["by name"])
    verdict = found.check([[0]])
    assert verdict.objective == 28 and not verdict.broken


def test_the_weeks_cover_what_one_operator_forces_and_nobody_works_after_them(shop):
    routes = "Job,Machine,Hours\n" + "".join(f"J{at},M{at},40\n" for at in range(30))
    found = shop(routes=routes, shifts=SHIFTS, crew="Shift,Operators\nEarly,1\nLate,0\n")
    end, count = steps(found, "Operators")[-1]
    assert count == 0 and end > 30 * 168


@pytest.mark.parametrize(("heading", "end"), [("Lead days", 3 + 8 * 24), ("Lead time (calendar days)", 3 + 6 * 24)])
def test_lead_days_skip_the_weekend_of_a_shop_with_shifts(shop, heading, end):
    found = shop(routes=SENT.format(heading, "Plating,0,6"), shifts=SHIFTS)
    assert found.machines == ["Lathe"] and found.check([[0, 3]]).objective == end


def test_every_part_can_be_stated(shop):
    routes = beside("Aid,Gone", "Jig,", ",", ",2")
    use = {"operators.name": "Who", "operators.skills": "What", "tool": "Aid", "working_days": "Gone"}
    found = shop({"use": use}, routes=routes, other='Who,What\nAnn,"Lathe, Mill"\nBob,Mill\n')
    assert spelt(found) == "Lathe 3 Ann Jig | Mill 2 Ann; Mill 2 Bob | None 48 Subcontractor*0"


STOPS = {
    "hard deadline is not in the model": {"orders": "Job,Due,Deadline type\nA,10,Hard\nB,12,Soft\n"},
    "'Hard deadline': a hard": {"routes": beside("Hard deadline", "9", "9", "12")},
    "'May pause': an operation that may not": {"routes": beside("May pause", "no", "yes", "yes"), "shifts": SHIFTS},
    "'Notes': an operation that may not": {"routes": beside("Notes", "do not interrupt", "", ""), "shifts": SHIFTS},
    "'Preemption': an operation that may not": {"settings": "Preemption,No\n", "shifts": SHIFTS},
    "'Early' is no shift": {"operators": "Operator,Shift\nAnn,Early\nBob,Late\n"},
    "is it 'lathe'": {"operators": 'Operator,Can run\nAnn,"Lathee, Mill"\nBob,Saw\n'},
    "'Status' is not used": {"operators": "Operator,Can run,Status\nAnn,All,Active\nBob,Saw,Sick\n"},
    "each name an operator": {"routes": beside("Operator 1,Operator 2", "Ann,Bob", "Ann,", "Bob,")},
    "needs 3 of 'Operators', and the shop has 2": {
        "routes": beside("Crew size", "3", "1", "1"),
        "settings": "Operators,2\n",
    },
    "'Cannot run' is not used": {"operators": "Operator,Cannot run\nAnn,Lathe\nBob,Saw\n"},
    "'Not trained on' is not used": {"operators": "Operator,Can run,Not trained on\nAnn,All,Saw\nBob,All,Saw\n"},
    "may say what does not hold": {"restrictions": "Operator,Machine\nAnn,Lathe\nBob,Saw\n"},
    "may say who can run what": {"other": "Name,Lathe,Mill\nAnn,x,x\nBob,,x\n"},
    "seems to hold shifts": {"shifts": "Machine,Days off,From,To\nLathe,Sat-Sun,06:00,14:00\n"},
    "name the column of machines": {
        "routes": "Job,OprSeq,ResourceGrpID,Hours,Flag\nA,10,Lathe,3,N\nA,20,Mill,2,Y\nB,10,Mill,4,N\nB,20,Saw,1,N\n"
    },
    "has no unit": {"routes": SENT.format("Lead time", "Plating,0,3")},
    "takes no time": {"routes": SENT.format("Subcontract", "Plating,0,Y")},
    "the machine is blank": {"routes": SENT.format("Description", ",4,Drill")},
    "never work at the same time": {
        "shifts": "Machine,Days,From,To\nAll,Mon-Fri,06:00,14:00\n",
        "operators": "Operator,Shift\nAnn,14:00-22:00\n",
    },
}


@pytest.mark.parametrize("cause", STOPS)
def test_what_cannot_be_honoured_stops_the_run(shop, cause):
    with pytest.raises(InputError, match=cause):
        shop(**STOPS[cause])


DOUBTS = {
    "how many operators there are": {"routes": beside("Crew size", "2", "1", "1")},
    "'training' is read as a yes": {"skills": "Operator,Lathe,Mill,Saw\nAnn,yes,training,no\nBob,no,yes,yes\n"},
    "0.5 of an operator": {"operators": "Operator,Can run,FTE\nAnn,All,0.5\nBob,All,1\n"},
    "'Machines per operator' is not used": {
        "machines": "Machine,Machines per operator\nLathe,2\nMill,1\nSaw,1\n",
        "settings": "Operators,3\n",
    },
    "'Requires' is not used": {"routes": beside("Requires", "Crane", "", "Crane")},
    "runs unattended": {"operators": "Operator,Can run\nAnn,Lathe\nBob,Saw\n"},
    "'Max hours' is not used": {"operators": "Operator,Can run,Max hours\nAnn,All,6\nBob,Saw,8\n"},
    "is there just one of each": {"routes": beside("Mould", "K", "K", "L"), "setups": "From,To,Time\nK,L,1\nL,K,2\n"},
    "'Setter' is not used": {"routes": beside("Setter", "Ann", "Ann", "Bob")},
    "no operation takes any of these tools": {"tools": "Tool,Count\nJig,1\nClamp,2\n"},
}


@pytest.mark.parametrize("cause", DOUBTS)
def test_what_is_not_understood_is_in_doubt(shop, cause):
    (doubt,) = shop(**DOUBTS[cause]).reading["doubts"]
    assert cause in doubt["question"]


def test_a_plain_deadline_is_a_due_time(shop):
    assert shop(orders="Job,Deadline\nA,10\nB,12\n").due.tolist() == [10, 12]


def test_the_machine_shop_is_read_whole(data):
    found = read(data / "weekly" / "machine-shop.xlsx", origin=MONDAY, use={"weight": "4 - [Priority]"})
    assert list(found.resources) == [*(f"Op {number}" for number in range(1, 9)), "Subcontractor"]
    assert sum(step[0].machine is None for route in found.modes for step in route) == 38
    assert not found.reading["doubts"] and all(text.startswith("column") for text in found.reading["ignored"])
