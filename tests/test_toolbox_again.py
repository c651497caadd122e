"""A user's toolbox, made for the problem as it is given, serves a run with a price of changes, pins or a freeze."""

import pytest
from deap import tools

from deap_alloc import Allocation, JobShop, LotSizing, make_toolbox, solve
from deap_alloc.errors import InputError

RUN = {"generations": 2, "population": 6, "seed": 1, "workers": 1, "exact": False}
PLANT = Allocation(demand=[10, 10], capacity=[30, 30], cost=[[1, 2], [3, 1]])
DEAR = [[0, 10], [10, 0]]
WEEKS = LotSizing([[10, 10, 10]], 40, setup_cost=30, holding_cost=1)
SHOP = JobShop([[(0, 4)], [(0, 3)]], due=[7, 3])


@pytest.mark.parametrize("paper", [False, True], ids=["default", "paper"])
@pytest.mark.parametrize(
    ("problem", "start", "objective"),
    [(PLANT, DEAR, 50), (WEEKS, [[[10, 10, 10]]], 90), (SHOP, [[0], [4]], 4)],
    ids=["allocation", "lots", "shop"],
)
def test_a_toolbox_sees_the_price_of_changes(problem, start, objective, paper):
    result = solve(problem, toolbox=make_toolbox(problem, paper), start=start, change_cost=50, **RUN)
    assert (result.objective, result.changes) == (objective, 0)


def test_a_pin_holds_and_the_users_operator_is_called(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("product,machine,quantity,pinned\nP1,M2,10,x\nP2,M1,10,\n")
    toolbox, calls = make_toolbox(PLANT), []
    toolbox.register("select", lambda members, k: calls.append(k) or tools.selTournament(members, k, 2))
    assert solve(PLANT, toolbox=toolbox, start=plan, **RUN).quantities == [[0, 10], [0, 10]]
    assert calls
    assert toolbox.evaluate(toolbox.encode([[10, 0], [0, 10]])) == (20,)


def test_a_freeze_holds():
    assert solve(SHOP, toolbox=make_toolbox(SHOP), start=[[0], [4]], freeze=1, **RUN).starts == [[0], [4]]


def test_a_users_evaluate_would_drop_the_price_and_is_refused():
    toolbox = make_toolbox(PLANT)
    toolbox.register("evaluate", lambda individual: (0,))
    with pytest.raises(InputError, match="your own `evaluate`"):
        solve(PLANT, toolbox=toolbox, start=DEAR, change_cost=1, **RUN)


def test_a_decorated_operator_is_refused_where_a_freeze_changes_the_genes():
    shop = JobShop([[(0, 4), (1, 2)], [(0, 3), (1, 1)]])
    toolbox = make_toolbox(shop)
    toolbox.decorate("mutate", lambda operator: lambda individual: operator(individual))
    with pytest.raises(InputError, match="your own `mutate`"):
        solve(shop, toolbox=toolbox, start=[[0, 4], [4, 7]], freeze=1, **RUN)


def test_another_problems_toolbox_is_still_refused():
    with pytest.raises(InputError, match="another problem"):
        solve(PLANT, toolbox=make_toolbox(PLANT.replace(demand=[9, 9])), start=DEAR, change_cost=1, **RUN)
