"""Everyday arithmetic is done unaided, and what cannot be is never passed over."""

import pytest
from saving import assert_same, save_workbook, suggested

from deap_alloc import read
from deap_alloc.cli import main
from deap_alloc.errors import InputError

PLANT = {
    "products": ["Cap", "Lid"],
    "machines": ["A", "B"],
    "cost": [[3, 5], [6, None]],
    "usage": [[0.5, 0.25], [1.5, None]],
    "demand": [30, 10],
    "capacity": [25, 40],
}
COLUMNS = {
    "Product": ["Cap", "Cap", "Lid"],
    "Machine": ["A", "B", "A"],
    "Cost": [3, 5, 6],
    "Time (h)": [0.5, 0.25, 1.5],
    "Demand": [30, 30, 10],
    "Capacity (h)": [25, 40, 25],
}


def table(*without, more=(), **columns):
    """The plant as a long table, less some columns and with others. An underscore in a keyword is a space."""
    columns = {key: cells for key, cells in COLUMNS.items() if key not in without} | {
        key.replace("_", " "): cells for key, cells in columns.items()
    }
    rows = [list(columns), *zip(*columns.values()), *more]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def headed(*headings):
    return ";".join(headings) + "\n" + table().split("\n", 1)[1]


PARTS = {"Material cost": [2, 2, 4], "Labour cost": [0.5, 2, 1], "Energy cost": [0.5, 1, 1]}
LISTS = "Product;Demand\nCap;30\nLid;10\n\nMachine;Capacity (h)\nA;25\nB;40\n\n"
ROUTES = table("Demand", "Capacity (h)")
UNAIDED = {
    "parts": table("Cost", **PARTS),
    "parts by their currency": table("Cost", **{"Material (€)": [2, 2, 4], "Tooling (€)": [1, 3, 2]}),
    "parts and total": table("Cost", **PARTS, Total_cost=[3, 5, 6]),
    "parts and bare total": table("Cost", **PARTS, Total=[3, 5, 6]),
    "parts and cost": table(**PARTS),
    "total with a strange part": table("Cost", Material_cost=[2, 2, 4], Glazing_cost=[1, 3, 2], Total_cost=[3, 5, 6]),
    "total alone": table("Cost", Total_cost=[3, 5, 6]),
    "cost and freight": table("Cost", Unit_cost=[2, 2, 4], Freight=[1, 3, 2]),
    "material by product": table("Cost", Conversion_cost=[1, 3, 2]) + "\nProduct;Material cost\nCap;2\nLid;4\n",
    "material and hourly rate": table("Cost", Material_cost=[2, 2, 3], **{"Rate ($/h)": [2, 12, 2]}),
    "hourly rate and minutes": table(
        "Cost", "Time (h)", Material_cost=[2, 2, 3], Minutes=[30, 15, 90], Cost_per_hour=[2, 12, 2]
    ),
    "hourly rate and speed": table(
        "Cost", "Time (h)", Material_cost=[2, 2, 3], Units_per_hour=[2, 4, 2 / 3], Machine_hourly_rate=[2, 12, 2]
    ),
    "per 100": table("Cost", Cost_per_100=[300, 500, 600]),
    "per thousand": table("Time (h)", **{"Time (h per 1000 pcs)": [500, 250, 1500]}),
    "base quantity": table("Time (h)", "Cost", Base_quantity=[10, 100, 1], Hours=[5, 25, 1.5], Unit_cost=[3, 5, 6]),
    "price unit": table("Cost", Price=[300, 50, 6], Price_unit=[100, 10, 1]),
    "clock": table("Time (h)", "Capacity (h)", Cycle_time=["0:30:00", "0:15:00", "1:30:00"], Hours_available=["25:00", "40:00", "25:00"]),
    "minutes and seconds": table("Time (h)", **{"Time (mm:ss)": ["30:00", "15:00", "90:00"]}),
    "hours and minutes": table("Time (h)", **{"Time (h:mm)": ["0:30", "0:15", "1:30"]}),
    "blocked": table(Status=["Active", "Released", ""], more=[["Lid", "B", 1, 1, 10, 40, "BLOCKED"]]),
    "obsolete": table(Lifecycle=["Current"] * 3, more=[["Lid", "B", 1, 1, 10, 40, "Obsolete"]]),
    "codes do no harm": table(Cost_centre=[410, 420, 410], Material_group=[7, 7, 8], Selling_price=[9, 9, 12]),
    "a phrase": headed("Producto", "Centro de trabajo", "Costo", "Horas por unidad", "Demanda", "Capacidad"),
    "active": table(Active=["yes", "yes", "yes"], more=[["Lid", "B", 1, 1, 10, 40, "no"]]),
    "blocked by a cross": table(Blocked=["", "", ""], more=[["Lid", "B", 1, 1, 10, 40, "X"]]),
    "a machine out of service": "Product;Demand\nCap;30\nLid;10\n\nMachine;Capacity (h);Status\nA;25;Active\nB;40;Active\n"
    + f"C;99;Out of service\n\n{ROUTES}Lid;C;1;1\n",
    "order lines": "Order;Item;Qty;Status\n1;Cap;12;Open\n2;Lid;10;Open\n3;Cap;18;Open\n4;Lid;7;Cancelled\n\n"
    + f"Machine;Capacity (h)\nA;25\nB;40\n\n{ROUTES}",
    "camel case": headed("ItemID", "WorkCenter", "UnitCost", "ProcessingTimeHours", "DemandQty", "AvailableHours"),
    "snake case": headed("sku_id", "line_id", "cost_per_unit_usd", "hours_per_unit", "demand_units", "capacity_hours"),
    "one word each": headed("productid", "machineid", "unitcost", "processingtime", "demand", "capacity"),
    "german": headed("Artikelnummer", "Arbeitsplatz", "Stueckkosten", "Bearbeitungszeit (Std.)", "Bedarf", "Kapazität"),
    "german parts": table("Cost", Materialkosten=[2, 2, 4], Lohnkosten=[1, 3, 2]),
    "spanish": headed("Producto", "Máquina", "Costo unitario", "Horas por unidad", "Demanda", "Horas disponibles"),
    "french": headed("Produit", "Ligne", "Coût unitaire (€)", "Temps de cycle (h)", "Demande", "Capacité (heures)"),
    "portuguese": headed("Produto", "Máquina", "Custo unitário", "Tempo de produção (h)", "Procura", "Capacidade"),
    "russian": headed("Изделие", "Станок", "Себестоимость, руб", "Время обработки, ч", "Потребность", "Фонд времени, ч"),
    "chinese": headed("产品", "设备", "单位成本(元)", "加工时间(小时)", "需求量", "产能(小时)"),
}  # fmt: skip


@pytest.mark.parametrize("text", UNAIDED.values(), ids=UNAIDED)
def test_it_is_worked_out_unaided(read_text, text):
    assert_same(read_text(text), PLANT)


@pytest.mark.parametrize("name", [name for name in UNAIDED if "order" not in name])
def test_what_is_shown_can_be_given_back(read_text, name):
    """The formulas of a reading are in the language of `--use`."""
    used = read_text(UNAIDED[name]).reading["used"]
    assert_same(read_text(UNAIDED[name], use={field: use["formula"] for field, use in used.items()}), PLANT)


def test_making_is_added_to_freight_only_where_there_is_a_lane(read_text):
    text = ",Cap,Lid,Supply,Production cost\nA,1,4,25,2\nB,2,,40,3\nDemand,30,10\n"
    assert_same(read_text(text), {key: value for key, value in PLANT.items() if key != "usage"})


BEARING = {
    "scrap": (table(Scrap_rate=[1, 2, 3]), "Scrap rate"),
    "efficiency": (table(Efficiency=["80%", "90%", "80%"]), "Efficiency"),
    "availability": (table(Availability=[80, 90, 80]), "Availability"),
    "machines alike": (table(Number_of_machines=[2, 1, 2]), "Number of machines"),
    "hours taken": (table(**{"Reserved (h)": [2, 1, 2]}), "Reserved"),
    "made already": (table(Delivered=[3, 3, 4]), "Delivered"),
    "a limit on each pair": (table(Max_flow=[20, 30, 20]), "Max flow"),
    "cavities": (table(Cavities=[2, 4, 1]), "Cavities"),
    "a machine's own cost": (LISTS.replace("(h)\nA;25\nB;40", "(h);operational_cost\nA;25;2\nB;40;3") + ROUTES, "operational"),
    "a status by another name": (table(Certification=["Approved", "Pending", "Approved"]), "Pending"),
    "minus one in minutes": (table("Time (h)", Minutes=[30, -1, 90]), "is -1"),
    "minus one in a part": (table("Cost", Production_cost=[2, 2, 4], Freight=[1, -1, 2]), "is -1"),
    "stock": (table(Inventory=[3, 3, 4]), "Inventory"),
    "another time": (table(Inspection_time=[3, 3, 4]), "Inspection time"),
    "another cost": (table(Glazing_cost=[3, 3, 4]), "Glazing cost"),
    "a part beside the cost": (table(Tooling_cost=[1, 1, 4]), "Tooling cost"),
    "a bare part": (table("Cost", Material_cost=[2, 2, 4], Labour=[1, 3, 2]), "Labour"),
    "a rate beside the cost": (table(Hourly_rate=[2, 12, 2]), "Hourly rate"),
    "a wrong total": (table("Cost", **PARTS, Total_cost=[4, 5, 6]), "Total cost"),
    "a blank part": (table("Cost", Production_cost=[2, 2, 4], Freight=[1, "", 2]), "Freight"),
    "a cost for what": (table(Base_qty=[10, 100, 1]), "Base qty"),
    "due dates": (table(Due_date=["2027-01-04", "2027-01-04", "2027-02-01"]), "Due date"),
    "strange statuses": (table(Status=["A", "A", "Z"]), "Status"),
    "all rows blocked": (table(Status=["Active", "Active", "Blocked"]), "lid"),
    "a second limit": (table(Labour_hours_available=[9, 8, 9]), "Labour hours available"),
    "a shared limit": (table() + "\nTotal steel available;88\n", "Total steel available"),
    "a setting": (table() + "\nSetup cost;50\n", "Setup cost"),
    "shifts": (LISTS.replace("Capacity (h)", "Hours per shift;Shifts").replace("25\nB;40", "8;2\nB;8;1") + ROUTES, "Shifts"),
    "hours or minutes": (table("Time (h)", Time=["0:30", "0:15", "1:30"]), "1:30"),
    "no time": (table("Time (h)", Hours=[0.5, 0, 1.5], more=[["Lid", "B", 4, 10, 40, 2]]), "'Cap' on 'B' is 0"),
    "no cost": (",A,B,Demand\nCap,7,0,30\nLid,9,8,10\nCapacity,25,40\n", "'Cap' on 'B' is 0"),
    "minus one": (table("Cost", Unit_cost=[3, -1, 6]), "is -1"),
}  # fmt: skip


@pytest.mark.parametrize(("text", "word"), BEARING.values(), ids=BEARING)
def test_what_bears_on_the_plan_stops_the_run(read_text, text, word):
    """The refusal names it, and its command line gets past it."""
    with pytest.raises(InputError) as refusal:
        read_text(text)
    assert word in str(refusal.value).split("Found:")[0]
    assert main(suggested(refusal.value)) == 0


def test_a_suggested_formula_keeps_the_units_apart(read_text, tmp_path):
    with pytest.raises(InputError) as refusal:
        read_text(
            table("Time (h)", "Capacity (h)", Minutes=[30, 15, 90], Hours_available=[50, 50, 50], OEE=[50, 80, 50])
        )
    assert main([*suggested(refusal.value), "--output", str(tmp_path / "a.json")]) == 0
    assert_same(read(tmp_path / "a.json"), PLANT)


OTHER_PROBLEMS = {
    "steps": (table(Operation=["Cut", "Weld", "Cut"]), "several steps"),
    "product mix with no limits": ("Hours,A,B,Demand,Profit\nCap,1,2,30,5\nLid,3,1,10,6\n", "product mix"),
}  # fmt: skip


@pytest.mark.parametrize(("text", "word"), OTHER_PROBLEMS.values(), ids=OTHER_PROBLEMS)
def test_another_problem_is_not_solved_as_this_one(read_text, text, word):
    with pytest.raises(InputError, match=word):
        read_text(text)


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,Dummy,Supply\nN,7,9,0,30\nS,9,8,0,20\nDemand,25,20,5\n",
        ",A,B,C,Supply\nN,0,9,7,30\nS,9,0,8,20\nW,7,8,0,5\nDemand,25,20,5\n",
        ",A,B,Supply\nN,0,9,30\nS,1,8,20\nDemand,25,20\n",
    ],
)
def test_a_plain_zero_is_a_cost(read_text, text):
    """It is so for a dummy, on the diagonal, and among other small figures."""
    assert read_text(text).allowed.all()


def test_a_product_with_no_order_is_not_made(tmp_path):
    sheets = {
        "Orders": [["Item", "Qty"], ["Cap", 12], ["Cap", 18]],
        "Machines": [["Machine", "Capacity"], ["A", 25]],
        "Routes": [["Item", "Machine", "Cost"], ["Cap", "A", 1], ["Lid", "A", 2]],
    }
    problem = read(save_workbook(tmp_path / "plant.xlsx", sheets))
    assert problem.demand.tolist() == [30, 0] and "no order" in str(problem.reading["assumed"])
