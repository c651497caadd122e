"""Which column of a table is which part of a bill of materials."""

from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.listings import Roles
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words

from .levels import is_outline
from .parts import columns_worded, without
from .timing import timing_of

WORDS = words("bills of material")
PARENT, COMPONENT, AMOUNT, LEVEL, BASE, SCRAP = "parent", "component", "amount", "level", "base", "scrap"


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

    amounts = list(filter(block.has_numbers, columns_worded(block, WORDS.amount, WORDS.beside_amount)))
    before = [at for at in amounts if at < roles.get(COMPONENT, 0)]
    bases = columns_worded(block, WORDS.base, WORDS.beside_base)
    own = [at for at in amounts if at not in before] or amounts
    give(AMOUNT, sorted(own, key=lambda at: block.headings[at].words.isdisjoint({"per", "component"})))
    give(BASE, [at for at in bases if at not in own and block.has_numbers(at)] or before[: PARENT in roles])
    give(SCRAP, columns_worded(block, WORDS.scrap, WORDS.beside_scrap))
    return roles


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
    return reading.tables.share(block, parents) > 0 and not parents <= without(reading.tables, block).machines
