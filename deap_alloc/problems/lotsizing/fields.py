"""The numeric fields of a lot-sizing problem."""

import math
from dataclasses import replace

from deap_alloc.core.fields import Field
from deap_alloc.problems.production.fields import COMMON, PRODUCTS
from deap_alloc.problems.production.rules import Declaration

PERIOD = "period"
STOCKS = (*PRODUCTS, PERIOD)

OWN = (  # `reading.meanings` knows the other headings, which mean these only where there are periods.
    Field("holding_cost", PRODUCTS, "The cost of one unit in stock at the end of a period.", default=0,
          headings="holding cost, holding stock cost, stock cost"),
    Field("initial_stock", PRODUCTS, "The units in stock at the start.", default=0,
          headings="initial stock"),
    Field("backlog_cost", PRODUCTS, "The cost of one unit that is one period late.", null=math.inf,
          headings="late cost, late penalty"),
    Field("min_stock", STOCKS, "The least stock at the end of a period.", default=0,
          headings=""),
    Field("min_stock_cost", PRODUCTS, "The cost of each unit and period below that.", null=math.inf,
          headings=""),
    Field("max_stock", STOCKS, "The most stock at the end of a period.", null=math.inf,
          headings=""),
    Field("lead_time", PRODUCTS, "The periods after which a lot enters stock.", default=0,
          headings=""),
    Field("receipts", STOCKS, "The units that arrive whatever the plan: open orders, and lots under way.", default=0,
          headings=""),
    Field("price", PRODUCTS, "What one unit earns when it is delivered. The profit is then maximised.", default=0,
          headings=""),
)  # fmt: skip

_TIMED = ("demand", "cost", "setup_cost", "capacity", "overtime_limit", "overtime_cost")
_TIMELESS = ("usage", "rate", "setup_usage", "min_lot", "batch", "shortage_cost")

# No figure is negative: more may be made than is demanded, so a negative cost would reward making for nobody.
DECLARED = {
    **{name: replace(COMMON[name], axes=(*COMMON[name].axes, PERIOD), signed=False) for name in _TIMED},
    **{name: replace(COMMON[name], signed=name == "batch") for name in _TIMELESS},
    **{field.name: field for field in OWN},
}
RULES = (
    Declaration("Minimum stock", of="stock", low="min_stock", penalty="min_stock_cost"),
    Declaration("Maximum stock", of="stock", high="max_stock"),
)
CAMPAIGNS = ("carry_over", "initial_product", "family", "families", "changeover", "changeover_cost")
KEYS = (*DECLARED, "components", *CAMPAIGNS, "resources", "rules", "products", "machines", "periods")
