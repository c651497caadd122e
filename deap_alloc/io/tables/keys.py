"""Which columns of a list name the products and the machines: by their headings, and by the names in them."""

from itertools import permutations, product

from ..cells.spelling import NUMBER
from .blocks import Block
from .content import Tables
from .figures import Table
from .headings import GIVEN, LOOSE, WEAK, Heading, heading
from .vocabulary import AXES, MARGINS, OTHER, PAIR_FIELDS, PRODUCT

Columns = dict[str, int]  # by axis
_MOST_SPARE = 10  # columns with unknown headings that are tried as names


class Known:
    """The names that are surely of products and of machines, and the words that head them."""

    def __init__(self) -> None:
        self.names: dict[str, set[str]] = {axis: set() for axis in OTHER}
        self.words: dict[str, set[str]] = {axis: set() for axis in OTHER}

    def learn(self, axis: str, names: set[str], label: str = "") -> None:
        self.names[axis] |= names
        self.words[axis] |= heading(label).words

    def fit(self, axis: str, block: Block, column: int) -> float:
        """Return 0 unless most of a column's names are known; else more, the more it resembles their own column."""
        names, known = block.names_in(column), self.names[axis]
        shared = len(names & known)
        if 2 * shared <= min(len(names), len(known)):
            return 0
        return shared / len(names | known) + len(heading(block.labels[column]).words & self.words[axis]) / 2


def keys_of(table: Table, fields: dict[int, Heading], tables: Tables, known: Known, firmly: bool = True) -> Columns:
    """Unless `firmly`, the names beside a lone demand or capacity are its owners, whatever heads them."""
    block = table.block
    headed = {axis: [at for at, found in block.headings.items() if found.field == axis] for axis in OTHER}
    for axis, columns in headed.items():  # `Job 1` and `Job 2` are names themselves.
        names = [at for at in columns if block.headings[at].rank == LOOSE and block.has_numbers(at)]
        headed[axis] = [at for at in columns if at not in names or len(names) < 2]
    orders = [at for at, found in block.headings.items() if found.ideas == {"order"}]
    if not headed[PRODUCT] and any(found.field == "demand" and at not in orders for at, found in fields.items()):
        headed[PRODUCT] = orders
    keys = {axis: _best(block, columns, tables) for axis, columns in headed.items() if columns}
    spare = [
        at
        for at, found in block.headings.items()
        if at not in fields and found.sure in ("", "demand") and block.kinds[:, at].any()
        if at not in keys.values()
    ][:_MOST_SPARE]
    margins = {
        at: found for at, found in fields.items() if found.field in MARGINS and (found.rank < WEAK or not firmly)
    }
    own = {AXES[found.field][0]: at for at, found in margins.items() if at not in keys.values()}
    if not firmly and len(own) == len(keys) == 1 and block.headings[next(iter(keys.values()))].rank != GIVEN:
        keys = dict(zip(own, keys.values()))
    keys = _joined(block, keys, spare, fields, known)
    if len(keys) < 2:
        return _completed(block, keys, [at for at in spare if at not in keys.values()], fields, own, tables)
    for axis, column in keys.items():
        for rival in set(headed[axis]) - set(keys.values()):
            if block.headings[rival].rank == block.headings[column].rank and not block.settles(column, rival):
                both = f"{block.column_name(column)} and {block.column_name(rival)}"
                advice = f"head one {axis!r}, or name it with --use {axis}=HEADING"
                table.faults.append(f"{block.sheet.place(block.top)}: {both} may each be the {axis}; {advice}")
    return keys


def _joined(block: Block, keys: Columns, spare: list[int], fields: dict[int, Heading], known: Known) -> Columns:
    """The names in a column outrank its heading, as where `from_site` holds those of `site_id`."""
    sure = {
        axis: at
        for axis, at in keys.items()
        if block.headings[at].rank == GIVEN or known.fit(axis, block, at) or not any(known.names.values())
    }
    wanted = [axis for axis in OTHER if axis not in sure]
    free = [at for at in (*keys.values(), *spare) if at not in sure.values()]
    has_margin = any(found.field in MARGINS for found in fields.values())
    ways: list[tuple[float, Columns]] = []
    fits = {axis: {at: fit for at in free if (fit := known.fit(axis, block, at))} for axis in wanted}
    for columns in product(*([None, *fits[axis]] for axis in wanted)):
        way = {axis: at for axis, at in zip(wanted, columns) if at is not None}
        both = sure | way
        by_chance = way and len(both) == 2 and not _repeats(block, min(both.values()))
        if len(set(both.values())) == len(both) and not (by_chance and (has_margin or not _are_words(block, way))):
            ways.append((sum(fits[axis][at] for axis, at in way.items()), way))
    ways.sort(key=lambda way: -way[0])
    is_clear = len(ways) == 1 or ways[0][0] > ways[1][0] or ways[0][1].keys() == ways[1][1].keys() != OTHER.keys()
    found = sure | (ways[0][1] if is_clear else {})
    # A heading with strange names stands, so that they are reported. But a product's `Line` may be its family.
    needed = {axis for each in fields.values() for axis in AXES.get(each.field, ())}
    strange = {axis: at for axis, at in keys.items() if at not in found.values() and (axis in needed or not found)}
    return strange | found


def _are_words(block: Block, keys: Columns) -> bool:
    return all(map(block.is_text, keys.values()))


def _repeats(block: Block, column: int) -> bool:
    return bool(len(block.names_in(column)) < (block.kinds == NUMBER).any(axis=1).sum() - 1)


def _completed(
    block: Block, keys: Columns, spare: list[int], fields: dict[int, Heading], own: Columns, tables: Tables
) -> Columns:
    """A column with an unknown heading will do for names, if the fields say whose they must be."""
    spare = [
        at
        for at in spare
        if block.is_text(at) or at == block.columns[0] or tables.share(block, block.names_in(at)) > 0.9
    ]
    if not spare:
        return keys
    if keys:
        ((axis, column),) = keys.items()
        paired = any(found.field in PAIR_FIELDS for found in fields.values())
        wanted = (OTHER[axis] in own and (axis in own or paired)) or (paired and _repeats(block, column))
        return {**keys, OTHER[axis]: _best(block, spare, tables)} if wanted else keys
    if len(own) == 2:  # A product has one demand, and a machine one capacity.
        ways = [dict(zip(own, columns)) for columns in permutations(spare, 2)]
        ways = [way for way in ways if all(block.settles(way[axis], own[axis]) for axis in own)]
        return ways[0] if len(ways) == 1 else {}
    axes = set(own) or {heading(title).sure for title in (*block.titles, block.sheet.title)} & set(OTHER)
    return {axes.pop(): _best(block, spare, tables)} if len(axes) == 1 else {}


def _best(block: Block, columns: list[int], tables: Tables) -> int:
    """Of a code and a name, say, take the one that the user has named, or else the one that the other tables use."""

    def merit(column: int) -> tuple[bool, bool, bool, int, int, str]:
        names, rank = block.names_in(column), block.headings[column].rank
        label = block.labels[column].lower() if rank < LOOSE else f"{block.is_text(column):d}{9999 - column}"
        return rank == GIVEN, bool(names), tables.share(block, names) > 0.5, -rank, len(names), label

    return max(columns, key=merit) if len(columns) > 1 else columns[0]
