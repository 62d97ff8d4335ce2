"""Where the bins are among the slots, which `pair_table` explains."""

from typing import Any, NamedTuple

from numba import types
from numba.extending import (
    NativeValue,
    models,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)


class Layout(NamedTuple):
    first: int
    window_start: int
    window_stop: int
    slots: int


class FixedLayout(Layout):
    """A kernel has these compiled in, since loops of a known length unroll."""


class LayoutType(types.Dummy):
    """To numba each fixed layout is a type of its own, whose attributes are constants."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        super().__init__(name=repr(layout))


def _define(field: str) -> None:
    @overload_attribute(LayoutType, field, jit_options={"forceinline": True})
    def getter(self: Any) -> Any:
        value = getattr(self.layout, field)

        def constant(self: Any) -> Any:
            return value

        return constant


typeof_impl.register(FixedLayout)(lambda layout, _: LayoutType(layout))
register_model(LayoutType)(models.OpaqueModel)
unbox(LayoutType)(lambda kind, value, c: NativeValue(c.context.get_dummy_value()))
for _field in Layout._fields:
    _define(_field)
