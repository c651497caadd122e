"""Which columns of a list name the products and the machines: by their headings, and by the names in them."""

from collections.abc import Iterator
from itertools import permutations, product

from ..cells.names import code_key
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
        self.names[axis].update(map(code_key, names))
        self.words[axis] |= heading(label).words

    def fit(self, axis: str, block: Block, column: int) -> float:
        """Return 0 unless most of a column's names are known; else more, the more it resembles their own column."""
        names, known = set(map(code_key, block.names_in(column))), self.names[axis]
        shared = len(names & known)
        if 2 * shared <= min(len(names), len(known)):
            return 0
        return shared / len(names | known) + len(heading(block.labels[column]).words & self.words[axis]) / 2


def keys_of(table: Table, fields: dict[int, Heading], tables: Tables, known: Known, firmly: bool = True) -> Columns:
    """Return the columns of names. Unless `firmly`, those beside a lone margin own it, whatever heads them."""
    block = table.block
    headed = _headed(block, fields)
    keys = {axis: _best(block, columns, tables) for axis, columns in headed.items() if columns}
    spare = _spare(block, {*fields, *keys.values()})
    margins = [at for at, found in fields.items() if found.field in MARGINS and (found.rank < WEAK or not firmly)]
    own = {AXES[fields[at].field][0]: at for at in margins if at not in keys.values()}
    if not firmly and len(own) == len(keys) == 1 and block.headings[next(iter(keys.values()))].rank != GIVEN:
        keys = dict(zip(own, keys.values()))
    keys = _joined(block, keys, spare, fields, known)
    if len(keys) == 2:
        table.faults += _rivalries(block, keys, headed)
        return keys
    spare = [at for at in spare if at not in keys.values() and _may_hold_names(block, at, tables)]
    if not spare:
        return keys
    return _with_second(block, keys, spare, fields, own, tables) if keys else _unheaded(block, spare, own, tables)


def _headed(block: Block, fields: dict[int, Heading]) -> dict[str, list[int]]:
    """Return the columns that are headed as each axis. Orders with a demand will do for products."""
    headed = {axis: _headed_as(axis, block) for axis in OTHER}
    orders = [at for at, found in block.headings.items() if found.ideas == {"order"}]
    if not headed[PRODUCT] and any(found.field == "demand" and at not in orders for at, found in fields.items()):
        headed[PRODUCT] = orders
    return headed


def _headed_as(axis: str, block: Block) -> list[int]:
    """Return the columns that an axis's word heads, but for those such as `Job 1` and `Job 2`, which are names."""
    columns = [at for at, found in block.headings.items() if found.field == axis]
    names = [at for at in columns if block.headings[at].rank == LOOSE and block.has_numbers(at)]
    return columns if len(names) < 2 else [at for at in columns if at not in names]


def _spare(block: Block, taken: set[int]) -> list[int]:
    """Return the first few columns that are not empty, and whose headings do not rule out names."""
    unknown = [at for at, found in block.headings.items() if at not in taken and found.sure in ("", "demand")]
    return [at for at in unknown if block.kinds[:, at].any()][:_MOST_SPARE]


def _may_hold_names(block: Block, column: int, tables: Tables) -> bool:
    return block.is_text(column) or column == block.columns[0] or tables.share(block, block.names_in(column)) > 0.9


def _rivalries(block: Block, keys: Columns, headed: dict[str, list[int]]) -> Iterator[str]:
    """Yield a fault for each column that is headed as surely as a key, but tells other names apart."""
    for axis, column in keys.items():
        for rival in sorted(set(headed[axis]) - set(keys.values())):
            if block.headings[rival].rank == block.headings[column].rank and not block.settles(column, rival):
                both = f"{block.column_name(column)} and {block.column_name(rival)}"
                advice = f"head one {axis!r}, or name it with `use` {axis}=HEADING"
                yield f"{block.sheet.place(block.top)}: {both} may each be the {axis}; {advice}"


def _joined(block: Block, keys: Columns, spare: list[int], fields: dict[int, Heading], known: Known) -> Columns:
    """Return the keys by the names in them, which outrank a heading, as where `from_site` holds those of `site_id`."""
    if not any(known.names.values()):
        return keys
    sure = {axis: at for axis, at in keys.items() if block.headings[at].rank == GIVEN or known.fit(axis, block, at)}
    free = [at for at in (*keys.values(), *spare) if at not in sure.values()]
    has_margin = any(found.field in MARGINS for found in fields.values())
    ways = [
        (fit, way) for fit, way in _ways(block, sure, free, known) if not _is_by_chance(block, sure, way, has_margin)
    ]
    found = sure | _clearly_best(ways)
    # A heading with strange names stands, so that they are reported. But a product's `Line` may be its family.
    needed = {axis for each in fields.values() for axis in AXES.get(each.field, ())}
    strange = {axis: at for axis, at in keys.items() if at not in found.values() and (axis in needed or not found)}
    return strange | found


def _ways(block: Block, sure: Columns, free: list[int], known: Known) -> Iterator[tuple[float, Columns]]:
    """Yield each way to give free columns of known names to the axes that lack one, with how well it fits."""
    wanted = [axis for axis in OTHER if axis not in sure]
    fits = {axis: {at: fit for at in free if (fit := known.fit(axis, block, at))} for axis in wanted}
    for columns in product(*([None, *fits[axis]] for axis in wanted)):
        way = {axis: at for axis, at in zip(wanted, columns) if at is not None}
        if len({*sure.values(), *way.values()}) == len(sure) + len(way):
            yield sum(fits[axis][at] for axis, at in way.items()), way


def _is_by_chance(block: Block, sure: Columns, way: Columns, has_margin: bool) -> bool:
    """Say whether a way makes pairs of a list that names each row once, by numbers or beside a demand or capacity."""
    both = sure | way
    if not way or len(both) < 2 or _repeats(block, min(both.values())):
        return False
    return has_margin or not all(map(block.is_text, way.values()))


def _clearly_best(ways: list[tuple[float, Columns]]) -> Columns:
    """Return the way that fits best, or no columns if the next fits as well and is not for the same one axis."""
    (fit, best), *rest = sorted(ways, key=lambda way: -way[0])
    is_clear = not rest or fit > rest[0][0] or best.keys() == rest[0][1].keys() != OTHER.keys()
    return best if is_clear else {}


def _repeats(block: Block, column: int) -> bool:
    return bool(len(block.names_in(column)) < (block.kinds == NUMBER).any(axis=1).sum() - 1)


def _with_second(
    block: Block, keys: Columns, spare: list[int], fields: dict[int, Heading], own: Columns, tables: Tables
) -> Columns:
    """Add a column with an unknown heading to the one key, if the fields need names on the other axis too."""
    ((axis, column),) = keys.items()
    if any(found.field in PAIR_FIELDS for found in fields.values()):
        is_wanted = OTHER[axis] in own or _repeats(block, column)
    else:
        is_wanted = len(own) == 2
    return {**keys, OTHER[axis]: _best(block, spare, tables)} if is_wanted else keys


def _unheaded(block: Block, spare: list[int], own: Columns, tables: Tables) -> Columns:
    """Return columns with unknown headings as the keys, if the margins in `own` or a title say whose they must be."""
    if len(own) == 2:  # A product has one demand, and a machine one capacity.
        ways = [dict(zip(own, columns)) for columns in permutations(spare, 2)]
        ways = [way for way in ways if all(block.settles(way[axis], own[axis]) for axis in own)]
        return ways[0] if len(ways) == 1 else {}
    axes = set(own) or {heading(title).sure for title in (*block.titles, block.sheet.title)} & set(OTHER)
    return {axes.pop(): _best(block, spare, tables)} if len(axes) == 1 else {}


def _best(block: Block, columns: list[int], tables: Tables) -> int:
    """Return the best of several columns of names: the one that the user has named, or else that other tables use."""

    def merit(column: int) -> tuple[bool, bool, bool, int, int, str]:
        names, rank = block.names_in(column), block.headings[column].rank
        label = block.labels[column].lower() if rank < LOOSE else f"{block.is_text(column):d}{9999 - column}"
        return rank == GIVEN, bool(names), tables.share(block, names) > 0.5, -rank, len(names), label

    return max(columns, key=merit) if len(columns) > 1 else columns[0]
