"""Lets a kernel hand a large named tuple to its callees by its address.

Numba passes a tuple as all its words, seven for each array. With dozens of arrays that takes longer than a short
function does, and compiling it takes far longer still.
"""

from typing import Any, TypeVar, cast

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

Tuple = TypeVar("Tuple")


class Reference(types.Type):
    """The type of a named tuple's address. Its fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    def field(self, name: str) -> Any:
        found = self.target[self.target.fields.index(name)]
        return Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name))
    return field if isinstance(kind.field(name), Reference) else builder.load(field)


@intrinsic
def _address(_: Any, target: Any) -> Any:
    return Reference(target)(target), lambda context, builder, _, values: cgutils.alloca_once_value(builder, values[0])


def by_reference(value: Tuple) -> Tuple:
    """Return a stand-in for a named tuple, which lasts until the kernel that calls this returns."""
    return value


if not vars(config)["DISABLE_JIT"]:
    by_reference = cast(Any, _address)
