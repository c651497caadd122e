"""Which column of a table is which part of a bill of materials."""

from math import inf

from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.listings import Roles
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.headings import is_worded
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words

from .levels import is_outline
from .parts import columns_worded, machines_beside
from .timing import timing_of, title_of

WORDS = words("bills of material")
PARENT, COMPONENT, AMOUNT, LEVEL, BASE, SCRAP = "parent", "component", "amount", "level", "base", "scrap"
_FEW = 30  # columns or tables that are searched for one another's names


def roles_of(block: Block, reading: Reading, stated: Roles, is_titled: bool) -> Roles:
    """A plain `Item` or `Material` is whichever of the parent and the component has no column of its own."""
    roles = dict(stated)

    def give(part: str, columns: list[int]) -> None:
        if part not in roles and (free := [at for at in columns if at not in roles.values()]):
            roles[part] = free[0]

    def is_known(column: int) -> bool:
        return reading.tables.share(block, block.names_in(column)) > 0

    def naming(telling: frozenset[str], beside: frozenset[str] = WORDS.names) -> list[int]:
        return sorted(columns_worded(block, telling, beside), key=is_known, reverse=True)

    if len(steps := level_columns(block)) == 1:
        give(LEVEL, steps)
    if LEVEL not in stated:
        give(PARENT, naming(WORDS.parent))
    if is_titled and PARENT not in roles:
        give(LEVEL, [at for at in block.columns[:2] if is_outline(block.cells(at))])
    give(COMPONENT, naming(WORDS.component, WORDS.names | WORDS.parent))
    plain = [at for at in naming(WORDS.names) if block.headings[at].field == PRODUCT]
    if LEVEL in roles and COMPONENT in roles:  # The component's name is no end product.
        give(PARENT, [at for at in plain if is_known(at) and not block.settles(at, roles[COMPONENT])])
    elif LEVEL not in roles and (COMPONENT in roles or (is_titled and len(plain) > 1)):
        give(PARENT, list(filter(is_known, plain)))
    give(COMPONENT, plain)

    if LEVEL not in roles and not stated and not roles.keys() >= {PARENT, COMPONENT}:
        roles |= by_names(block, reading)
    return roles | _figures(block, roles)


def by_names(block: Block, reading: Reading) -> Roles:
    """Whatever their headings, of two columns of products the parents have a demand, and some components have none."""
    others = [each for each in reading.tables.blocks if each is not block]
    if len(block.columns) > _FEW or len(others) > _FEW or not any(map(block.has_numbers, block.columns)):
        return {}
    if block.is_long or timing_of(block, reading.tables):
        return {}
    items = {name for each in others for name in each.listed} - machines_beside(block, reading.tables)
    both = [at for at in block.columns if len(block.names_in(at) & items) > len(block.names_in(at)) / 2]
    both = [at for at in both if not is_worded(block.labels[at], WORDS.amount, WORDS.beside_amount)]
    both = [at for at in both if "note" not in block.headings[at].ideas]
    if len(both) != 2 or (block.settles(*both) and block.settles(*both[::-1])):
        return {}
    timed = (each for each in others if timing_of(each, reading.tables))
    demanded = next(
        (
            each.listed
            for each in timed
            if title_of(each, reading.tables)[0].field in ("", "demand") and each.listed & items
        ),
        set(),
    )
    for parent, component in (both, both[::-1]):
        parents, components = block.names_in(parent), block.names_in(component)
        if parents - components and parents - components <= demanded and components - demanded:
            return {PARENT: parent, COMPONENT: component}
    return {}


def _figures(block: Block, roles: Roles) -> Roles:
    """A quantity on the parent's side of the component is that for which the bill is written."""

    def free(telling: frozenset[str], beside: frozenset[str]) -> list[int]:
        return [
            at for at in columns_worded(block, telling, beside) if at not in roles.values() and block.has_numbers(at)
        ]

    amounts, found = free(WORDS.amount, WORDS.beside_amount), Roles()
    before = [at for at in amounts if roles.get(PARENT, inf) < roles.get(COMPONENT, 0) > at]
    own = [at for at in amounts if at not in before] or amounts
    if own := sorted(own, key=lambda at: block.headings[at].words.isdisjoint({"per", "component"})):
        found[AMOUNT] = roles.get(AMOUNT, own[0])
    elif AMOUNT not in roles and len(rest := [at for at in block.columns if at not in roles.values()]) == 1:
        is_plain = block.has_numbers(rest[0]) and not block.headings[rest[0]].ideas
        found = {AMOUNT: rest[0]} if is_plain and roles.keys() >= {PARENT, COMPONENT} else {}
    is_per_batch = AMOUNT in found and "batch" in block.headings[found[AMOUNT]].words
    bases = free(WORDS.base | WORDS.batch if is_per_batch else WORDS.base, WORDS.beside_base)
    if bases := [at for at in (*bases, *before) if at not in own]:
        found[BASE] = bases[0]
    elif is_per_batch and AMOUNT not in roles:
        del found[AMOUNT]
    if scraps := free(WORDS.scrap, WORDS.beside_scrap):
        found[SCRAP] = scraps[0]
    return found


def level_columns(block: Block) -> list[int]:
    return columns_worded(block, WORDS.level, WORDS.beside_level)


def may_be_a_bill(block: Block, reading: Reading, roles: Roles, is_titled: bool) -> bool:
    """`Assembly` may head hours or name a line, and `Component` may be the plant's word for a product."""
    if AMOUNT not in roles or (not is_titled and timing_of(block, reading.tables)):
        return False
    if PARENT not in roles or COMPONENT not in roles:
        return is_titled or bool(level_columns(block)) or "per" in block.headings[roles[AMOUNT]].words
    if is_titled or "parent" in block.headings[roles[PARENT]].words:
        return True
    parents = block.names_in(roles[PARENT])
    return reading.tables.share(block, parents) > 0 and not parents <= machines_beside(block, reading.tables)
