"""From Numba's typed statements to LLVM's intermediate code."""

from collections import Counter
from typing import Any

from numba.core import cgutils, ir, lowering, types
from numba.np import arrayobj


class ShortLowering(lowering.Lower):
    """Writes less code than Numba, which copies a whole array or tuple to read one field of it."""

    def init(self) -> None:
        """If no references are counted, what is set once and at the start needs no memory."""
        super().init()
        if self.context.enable_nrt or self.func_ir.func_id.is_generator:
            return
        targets = {
            label: [statement.target.name for statement in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        times_set = Counter(name for names in targets.values() for name in names)
        at_start = targets[min(targets)]
        self._singly_assigned_vars |= {name for name in at_start if times_set[name] == 1}

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, sig: Any) -> Any:
        address = self._address(array, index)
        if address is None:
            return super().lower_getitem(result, expression, array, index, sig)
        kind = self.typeof(array.name)
        entry = arrayobj.load_item(self.context, self.builder, kind, address)
        return self.context.cast(self.builder, entry, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, sig: Any) -> None:
        address = self._address(array, index)
        if address is None:
            super().lower_setitem(array, index, value, sig)
            return
        kind, entry = self.typeof(array.name), self._cast_var(value, sig.args[2])
        entry = self.context.cast(self.builder, entry, sig.args[2], kind.dtype)
        arrayobj.store_item(self.context, self.builder, kind, entry, address)

    def _address(self, array: Any, index: Any) -> Any:
        """Where one number of a contiguous array lies. None for any other kind of indexing."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if is_tuple else [index_kind]
        if not (
            isinstance(kind, types.Array)
            and isinstance(kind.dtype, (types.Number, types.Boolean))
            and (kind.layout, kind.ndim) == ("C", len(axes))
            and all(isinstance(axis, types.Integer) for axis in axes)
            and not context.enable_boundscheck
        ):
            return None
        fields, given = self.loadvar(array.name), self.loadvar(index.name)
        place = context.data_model_manager[kind].get_field_position
        data = builder.extract_value(fields, place("data"))
        shape = [builder.extract_value(fields, [place("shape"), k]) for k in range(kind.ndim)]
        numbers = cgutils.unpack_tuple(builder, given) if is_tuple else [given]
        indices = [
            arrayobj.fix_integer_index(context, builder, axis, number, size)  # -1 is the last
            for axis, number, size in zip(axes, numbers, shape, strict=True)
        ]
        return cgutils.get_item_pointer2(context, builder, data, shape, None, "C", indices)
