"""A doubt about a plant offers each of its readings, and each gives the figures that it says."""

import pytest

from deap_alloc import read
from deap_alloc.io.mapping import DoubtError
from deap_alloc.io.reading import Request
from deap_alloc.problems.registry import read_problem


def readings(tmp_path, text):
    """Return the problem that each answer to the first doubt gives."""
    path = tmp_path / "plant.csv"
    path.write_text(text)
    with pytest.raises(DoubtError) as caught:
        read(path)
    return [read_problem([str(path)], Request().choosing(each.choices)) for each in caught.value.doubts[0].answers]


def pairs(**columns):
    rows = zip(["Cap,A,30,90", "Cap,B,30,80"], *columns.values())
    headings = ["Product,Machine,Demand,Capacity", *(name.replace("_", " ") for name in columns)]
    return "".join(",".join(map(str, row)) + "\n" for row in (headings, *rows))


def test_a_usage_beside_a_rate_may_be_either(tmp_path):
    by_usage, by_rate = readings(tmp_path, pairs(Cost=[3, 5], Usage=[2, 3], Rate=[4, 5]))
    assert (by_usage.usage.tolist(), by_rate.usage.tolist()) == ([[2, 3]], [[0.25, 0.2]])


def test_a_total_that_is_not_the_sum_may_count_or_its_parts(tmp_path):
    found = readings(tmp_path, pairs(Material_cost=[1, 2], Energy_cost=[3, 4], Total_cost=[7, 9]))
    assert [each.cost.tolist() for each in found] == [[[7, 9]], [[4, 6]]]


def test_a_plain_setup_may_be_money_or_time(tmp_path):
    money, time, _ = readings(tmp_path, pairs(Cost=[3, 5], Setup=[7, 8]))
    assert money.setup_cost.tolist() == time.setup_usage.tolist() == [[7, 8]]


@pytest.mark.parametrize(("length", "weekly"), [("year", 0.5), ("quarter", 2), ("month", 6)])
def test_a_cost_for_another_length_of_time_is_offered_by_their_ratio(tmp_path, length, weekly):
    text = f"Product,Week 1,Week 2\nCap,5,7\n\nProduct,Holding cost per {length}\nCap,26\n\nMachine,Capacity\nA,20\n"
    (problem,) = readings(tmp_path, text)
    assert problem.holding_cost == pytest.approx(weekly)


def test_a_resource_that_is_the_capacity_and_has_a_total_is_taken_from_both(tmp_path):
    (tmp_path / "plant.csv").write_text(
        "Product,Demand,Labour per unit\nCap,10,2\nLid,10,3\n\nMachine,Labour available\nA,40\nB,40\n\n"
        "Product,Machine,Cost\nCap,A,1\nCap,B,2\nLid,A,1\nLid,B,3\n\nTotal labour available,70\n"
    )
    problem = read(tmp_path / "plant.csv")
    assert problem.usage.tolist() == [[2, 2], [3, 3]]
    assert problem.reading["used"]["resources.Labour.usage"]["formula"] == "[Labour per unit]"
