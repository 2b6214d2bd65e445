"""Handing a named tuple of arrays to compiled helpers by reference.

numba would copy seven machine words for each array at every call, and spend most of its compile time on that.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from netsearch.basics.fingerprints import checksum
from netsearch.reconcile.kernels.masks import MaskType

Pointer = Any


def _field_type(member: Any) -> Any:
    if not isinstance(member, types.Array):
        return member
    if not isinstance(member.dtype, types.Record):
        return types.CPointer(member.dtype)
    return types.CPointer(MaskType(8 * member.dtype.size)) if "words" in member.dtype.fields else member.dtype


class _BundleType(types.Type):
    def __init__(self, named: Any) -> None:
        self.fields = dict(zip(named.fields, map(_field_type, named)))
        super().__init__(name=f"{named.instance_class.__name__}@{checksum(repr(self.fields))[:8]}")


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: _BundleType) -> None:
        fields = [manager.lookup(each).get_value_type() for each in bundle.fields.values()]
        super().__init__(manager, bundle, ir.LiteralStructType(fields).as_pointer())


@infer_getattr
class _BundleFields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:  # type: ignore[override]
        return bundle.fields.get(name)


@lower_getattr_generic(_BundleType)
def _load_field(context: Any, builder: Any, bundle: _BundleType, value: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, value, 0, list(bundle.fields).index(name)))


def _data(context: Any, builder: Any, member: Any, value: Any) -> Any:
    if not isinstance(member, types.Array):
        return value
    data = context.make_array(member)(context, builder, value).data
    return builder.bitcast(data, context.get_value_type(_field_type(member)))


def _pointers(typing_context: Any, named: Any) -> Any:
    """The same fields, with a pointer for each array, and a reference for an array of one record.

    It lasts as long as the kernel that made it.
    """
    bundle = _BundleType(named)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_value_type(bundle).pointee)
        for index, member in enumerate(named):
            value = _data(context, builder, member, builder.extract_value(values[0], index))
            builder.store(value, cgutils.gep_inbounds(builder, place, 0, index))
        return place

    return bundle(named), emit


def _pointer(typing_context: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _data(context, builder, array, values[0])

    return _field_type(array)(array), emit


pointer: Any = intrinsic(_pointer)
pointers: Any = intrinsic(_pointers)
