"""Dates, times of day and periods: their order, their gaps, and how tables are matched by them."""

from datetime import datetime
from itertools import pairwise, permutations

import pytest
from openpyxl import Workbook

from deap_alloc import Allocation, read
from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import hours_of, moments, moments_together, time_of_day
from deap_alloc.io.calendar.periods import timeline
from deap_alloc.io.cells import Cells, Source

HOLDING = "Product,Holding cost\nCap,1\n"
REST = "Machine,Capacity\nPress,50\n\n" + HOLDING


@pytest.fixture
def plan(tmp_path):
    def read_plan(text, **options):
        (path := tmp_path / "plan.csv").write_text(text, "utf-8")
        return read(path, **options)

    return read_plan


def across(names, title="Demand", owner="Cap"):
    names = names.split("|")
    return f"{title},{','.join(names)}\n{owner},{','.join(str(11 + at) for at in range(len(names)))}\n\n"


def down(names, heading="Period", columns="Product,{},Demand", owner="Cap"):
    rows = "".join(f"{owner},{name},{11 + at}\n" for at, name in enumerate(names.split("|")))
    return f"{columns.format(heading)}\n{rows}\n"


def capacities(names, heading="Period"):
    return down(names, heading, "Machine,{},Capacity", "Press")


@pytest.mark.parametrize(
    "names",
    [
        "Nov Dec Jan",
        "W51 W52 W1 W2",
        "KW9 KW10 KW11",
        "2026-W53 2027-W01 2027-W02",
        "31W52 32W01 32W02",
        "W52-26 W53-26 W01-27",
        "W26-27 W27-27 W28-27",
        "52/27 01/28 02/28",
        "2652 2653 2701",
        "2711 2712 2801",
        "Dec-26 Jan-27 Feb-27",
        "Dec-99 Jan-00 Feb-00",
        "2026-12 2027-01 2027-10",
        "202652 202701 202702",
        "Q4/2026 Q1/2027 Q2/2027",
        "12/28/2026 1/4/2027 1/11/2027",
        "01/02/2027 08/02/2027 01/03/2027",
        "5-Jan 26-Jan 2-Feb",
        "6-Sep 4-Oct 1-Nov",
        "28-Dec 4-Jan 11-Jan",
        "21.12. 28.12. 04.01.",
        "1/25 2/1 2/8",
        "11/26 12/26 01/27",
        "4Q26 1Q27 2Q27",
        "2 10 11",
    ],
)
def test_periods_are_put_in_order_however_they_are_listed(names):
    for listed in permutations(names.split()):
        assert list(timeline(listed, set(pairwise(listed))).names.values()) == names.split()


@pytest.mark.parametrize("layout", [across, down])
@pytest.mark.parametrize(
    "names",
    [
        "Wed|Thu|Fri|Mon|Tue",
        "Sun|Mon|Tue",
        "Period 12|Period 13|Period 1",
        "Oct|Jan|Apr|Jul",
        "Q3|Q4|Q1|Q2",
        "29.11.|06.12.|13.12.",
        "3 May|7 Jun|5 Jul",
        "2027-03-04|2027-03-05|2027-03-08|2027-03-09",
        "2027-01-04|2027-02-01|2027-03-01|2027-04-05",
        "2027-03-01|2027-03-15|2027-04-01|2027-04-15",
        "2027-03-01 00:00|2027-03-08 00:00",
    ],
)
def test_a_possible_order_is_kept_and_nothing_is_put_between(plan, layout, names):
    problem = plan(layout(names) + REST)
    assert problem.periods == names.split("|")
    assert problem.demand.tolist() == [list(range(11, 11 + len(problem.periods)))]


@pytest.mark.parametrize("names", ["1.1 1.2 2.1", "W21-22 W23-24", "W1 W2 Mar", "Mon 12"])
def test_names_that_lie_on_no_line(names):
    assert timeline(names.split()) is None


def test_the_order_goes_by_the_rows_of_each_product(plan):
    rows = "Cap,Q2,1\nCap,Q3,2\nCap,Q4,3\nLid,Q1,4\nLid,Q2,5\n"
    assert plan(f"Product,Quarter,Demand\n{rows}\n{REST}Lid,1\n").periods == ["Q1", "Q2", "Q3", "Q4"]
    rows = "Cap,Fri,1\nCap,Mon,2\nLid,Thu,3\nLid,Fri,4\nLid,Tue,5\n"
    assert plan(f"Product,Day,Demand\n{rows}\n{REST}Lid,1\n").periods == ["Thu", "Fri", "Mon", "Tue"]
    rows = "Cap,Low,1\nCap,Peak,2\nLid,Low,3\nLid,Mid,4\nLid,Peak,5\n"
    assert plan(f"Product,Season,Demand\n{rows}\n{REST}Lid,1\n").periods == ["Low", "Mid", "Peak"]


def test_weeks_sorted_by_number_cross_the_year_with_a_doubt(plan):
    problem = plan(down("1|2|51|52", "Week") + REST)
    assert problem.periods == ["51", "52", "1", "2"]
    (doubt,) = problem.reading["doubts"]
    assert "begin at '51' and to cross a year's end" in doubt["question"]
    assert not plan(down("51|52|1|2", "Week") + REST).reading["doubts"]


@pytest.mark.parametrize(
    ("names", "periods"),
    [
        ("2|5", "2|3|4|5"),
        ("Week 8|Week 11", "Week 8|Week 9|Week 10|Week 11"),
        ("W51|W02", "W51|W52|W01|W02"),
        ("26W52|27W02", "26W52|26W53|27W01|27W02"),
        ("2027-W52|2028-W02", "2027-W52|2028-W01|2028-W02"),
        ("W27-27|W29-27", "W27-27|W28-27|W29-27"),
        ("23/08|30/08|13/09", "23/08|30/08|06/09|13/09"),
        ("2751|2801", "2751|2752|2801"),
        ("Nov-26|Feb-27", "Nov-26|Dec-26|Jan-27|Feb-27"),
        ("Januar|April", "Januar|Februar|März|April"),
        ("Q3 2027|Q1 2028", "Q3 2027|Q4 2027|Q1 2028"),
        ("Week 1|Week 3|Week 5", "Week 1|Week 2|Week 3|Week 4|Week 5"),
        ("Feb|Apr|Jun", "Feb|Mar|Apr|May|Jun"),
        ("10|20|30|50", "10|20|30|40|50"),
        ("01.01.2027|01.02.2027|01.04.2027", "01.01.2027|01.02.2027|01.03.2027|01.04.2027"),
        ("2027-01-31|2027-03-31", "2027-01-31|2027-02-28|2027-03-31"),
        ("w/c 21 Dec|w/c 28 Dec|w/c 11 Jan", "w/c 21 Dec|w/c 28 Dec|w/c 4 Jan|w/c 11 Jan"),
    ],
)
def test_a_period_without_a_row_has_no_demand(plan, names, periods):
    problem = plan(down(names) + REST)
    assert problem.periods == periods.split("|")
    given = {name: 11 + at for at, name in enumerate(names.split("|"))}
    assert problem.demand.tolist() == [[given.get(name, 0) for name in problem.periods]]


@pytest.mark.parametrize(
    ("demand", "capacity", "periods"),
    [
        ("W2|W4|W6", "2|3|4|5|6|7", "W2|3|W4|5|W6"),
        ("W2|W4|W6", "2|4|6", "W2|W4|W6"),
        ("W3|W4", "W1|W2|W3|W4|W5", "W1|W2|W3|W4"),
        ("W52|W1", "W52|W53|W1", "W52|W53|W1"),
        ("2026-11-02|2026-11-09", "02.11.2026|09.11.2026", "2026-11-02|2026-11-09"),
        ("Oct 26|Nov 26|Dec 26", "October 2026|November 2026|December 2026", "Oct 26|Nov 26|Dec 26"),
        ("27W01|27W03", "Week 1|Week 2|Week 3", "27W01|Week 2|27W03"),
        ("2027-03-02|2027-03-08", "02.03.2027|04.03.2027|08.03.2027", "2027-03-02|04.03.2027|2027-03-08"),
        ("Low|Peak", "Low|Mid|Peak|Late", "Low|Mid|Peak"),
    ],
)
def test_another_table_adds_the_periods_inside_the_horizon(plan, demand, capacity, periods):
    problem = plan(down(demand) + capacities(capacity) + HOLDING)
    assert problem.periods == periods.split("|")
    assert problem.capacity.tolist() == [list(range(11, 11 + len(problem.periods)))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (down("1|5000") + REST, "more than 1,000 periods"),
        (across("Week 8|Week 9|Apr|May") + REST, "'Apr' is another kind of period"),
        (across("Week 1|Week 2|Week 3-6") + REST, "'Week 3-6' is another kind of period"),
        (across("Jan|Feb|Mar|Q2") + REST, "'Q2' is another kind of period"),
        (down("4|5|Overdue", "Week") + REST, "'Overdue' is another kind of period"),
        ("Demand,Wk 5,Wk 6,Feb\nCap,3,4,7\n\n" + REST, "is it a total.*\n.*ignore='Feb'"),
        ("Product,Week,Demand\nCap,W5,3\nCap,W6,4\nCap,Feb,7\n\n" + REST, "is it a total.*\n.*skip="),
        (down("2027-05-04|2027-05-06|2027-05-19", "Required by") + REST, "dates are unevenly spaced"),
        (across("Apr|May") + across("KW 4|KW 5", "Capacity", "Press") + HOLDING, "are weeks, but .* are months"),
        (down("1|2", "Week") + capacities("1|2", "Month") + HOLDING, "are months, but .* are weeks"),
        (down("2027-05-04|2027-05-06|2027-05-19", "Due date") + REST, "dates are unevenly spaced"),
        (across("2027-05-04|2027-05-05|2027-05-19") + REST, "dates are unevenly spaced"),
    ],
)
def test_periods_that_stop_the_run(plan, text, message):
    with pytest.raises(InputError, match=message):
        plan(text)


def test_dates_under_a_heading_of_weeks_are_filled_by_week(plan):
    assert plan(down("2027-06-07|2027-06-21|2027-07-05", "Week") + REST).demand.tolist() == [[11, 0, 12, 0, 13]]


@pytest.mark.parametrize(
    ("text", "periods", "question"),
    [
        (down("2027-06-07|2027-06-17", "Date") + REST, 2, "at once"),
        (down("Jan|Apr|Jul") + REST, 3, "at once"),
        (across("Week 1|Week 3|Week 5") + REST, 3, "at once"),
        (across("Jan|Mar|May") + REST, 3, "at once"),
        (across("W29|W30|W33|W34") + REST, 4, "'W33' is taken to follow 'W30'"),
        (across("W1|W2|W4") + capacities("W1|W2|W3|W4") + HOLDING, 3, "at once"),
        (down("1|3|5", "Week") + REST, 5, "evenly spaced"),
        (down("Jun|Jul|Sep|Oct") + capacities("Jun|Jul|Sep|Oct") + HOLDING, 4, "'Sep' is taken to follow 'Jul'"),
        ("Week,Demand,Cost,Holding cost\n1,5,2,1\n3,5,4,1\n\n" + capacities("1|2|3"), 2, "at once"),
        (down("2027-03-24|2027-03-25|2027-03-30|2027-03-31|2027-04-01", "Date") + REST, 5, "at once"),
        (down("2027-12-21|2027-12-22|2027-12-23|2028-01-04|2028-01-05", "Date") + REST, 5, "at once"),
        (down("Thu|Mon|Tue") + REST, 3, "at once"),
        (down("W5|W6") + capacities("W1|W2|W3|W4|W5|W6") + HOLDING, 6, "the plan begins at 'W1'"),
        (down("Mar|Apr") + capacities("Jan|Feb|Mar|Apr") + HOLDING, 2, "the capacity begins at 'Jan'"),
        (down("Jan|Febury|Mar") + REST, 3, "is it one"),
        (across("W2|W3") + capacities("W1|W2|W3") + HOLDING, 2, "the capacity begins at 'W1'"),
        (down("W8|W9") + capacities("|".join(f"W{at}" for at in range(1, 10))) + HOLDING, 2, "begins at 'W1'"),
    ],
)
def test_periods_that_leave_a_doubt(plan, text, periods, question):
    problem = plan(text)
    (doubt,) = problem.reading["doubts"]
    assert len(problem.periods) == periods and question in doubt["question"]
    assert not plan(text, **dict(doubt["answers"][0]["choices"])).reading["doubts"]


@pytest.mark.parametrize("names", ["Wed|Thu|Fri|Mon|Tue|Wed|Thu", "Q2|Q3|Q4|Q1|Q2"])
def test_headings_may_come_round_again(plan, names):
    problem = plan(across(names) + across(names, "Capacity", "Press") + HOLDING)
    assert problem.demand.tolist() == problem.capacity.tolist() == [list(range(11, 12 + names.count("|")))]
    assert not problem.reading["doubts"]


def test_weeks_and_then_months_with_a_capacity_for_each(plan):
    problem = plan(across("Week 8|Week 9|Mar") + across("Week 8|Week 9|Mar", "Capacity", "Press") + HOLDING)
    assert problem.periods == ["Week 8", "Week 9", "Mar"] and not problem.reading["doubts"]


def test_the_dates_of_orders_are_no_periods_where_stock_has_no_price(plan):
    orders = "Order no,Product,Date,Quantity\nA,Cap,2027-05-04,5\nB,Cap,2027-05-05,6\nC,Cap,2027-05-19,7\n\n"
    problem = plan(orders + "Machine,Capacity\nPress,50\n\nProduct,Machine,Cost\nCap,Press,2\n", ignore="Date")
    assert isinstance(problem, Allocation) and problem.demand.tolist() == [18]


@pytest.mark.parametrize(
    ("names", "unit"), [("Jan-27 Feb-27", "month"), ("4-Jan 11-Jan", "week"), ("26W53 27W01", "week"), ("1 2", "")]
)
def test_the_length_of_periods(names, unit):
    assert timeline(names.split()).length == unit


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("7.45", 465), ("0715", 435), ("1400", 840), ("24:00", 1440), ("24.00", 1440), ("06.50", 410), ("2.25 pm", 865)],
)
def test_times_of_day(text, minutes):
    assert time_of_day(text) == 60 * minutes


@pytest.mark.parametrize("text", ["0.25", "0.30", "6.5", "14.3", "6.25", "6.50", "6.75", "600", "2027", "24.30"])
def test_what_may_be_a_number_is_no_time_of_day(text):
    assert time_of_day(text) is None


def test_a_span_with_points():
    assert hours_of("22.15-6.00") == [(22.25 * 3600, 30 * 3600)]


def columns(path, rows, **settings):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for name, value in settings.items():
        setattr(book, name, value)
    book.save(path / "dates.xlsx")
    (sheet,) = Source(path / "dates.xlsx").sheets
    return [Cells.of(sheet, range(len(rows)), at) for at in range(len(rows[0]))]


def test_a_midnight_among_times_of_day_is_that_midnight(tmp_path):
    noon, night = datetime(2027, 8, 2, 12), datetime(2027, 8, 3)
    mixed, nights = columns(tmp_path, [[noon, night], [night, night]])
    assert [each.end for each in moments(mixed)] == [noon, night]
    assert [each.end for each in moments(nights)] == [datetime(2027, 8, 4)] * 2
    assert [each.end for each in moments_together([mixed, nights])[1]] == [night] * 2


def test_serial_dates_count_from_the_epoch_of_their_workbook(tmp_path):
    days, times = columns(tmp_path, [[45000, 45000], [45001, 45000.5]], epoch=datetime(1904, 1, 1))
    assert moments(days, serial=True)[0] == (datetime(2027, 3, 16), True)
    assert [each.end for each in moments(times, serial=True)] == [datetime(2027, 3, 16), datetime(2027, 3, 16, 12)]
