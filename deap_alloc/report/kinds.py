"""Which view shows which kind of problem."""

from ..allocation import Allocation
from ..jobshop import JobShop
from ..result import Result
from .allocation import AllocationView
from .jobshop import ShopView
from .view import View

VIEWS: dict[type, type[View]] = {Allocation: AllocationView, JobShop: ShopView, object: View}


def view_type(problem: object) -> type[View]:
    return next(VIEWS[kind] for kind in type(problem).__mro__ if kind in VIEWS)


def view_of(result: Result) -> View:
    return view_type(result.problem)(result)
