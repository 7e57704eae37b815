"""Teach numba the values of `lanes`.

A `lanewise` function runs once, while its caller is compiled, and writes out the instructions.
"""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 16
FLOATS, INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    pass


LANES = _LanesType("Lanes")


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS)


def _operator(floats: str, integers: str = "", swap: bool = False) -> Callable:
    def apply(self: "Vector", other: Any) -> "Vector":
        pair = (
            (self.like(other).value, self.value) if swap else (self.value, self.like(other).value)
        )
        if self.value.type == INTEGERS:
            return self.of(getattr(self.builder, integers)(*pair))
        return self.of(getattr(self.builder, floats)(*pair, flags=("contract",)))

    return apply


class Vector:
    """Stands for floats or integers in the code that is being written."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def of(self, value: Any) -> "Vector":
        return Vector(self.builder, value)

    def like(self, other: Any) -> "Vector":
        if isinstance(other, Vector):
            return other
        return self.of(ir.Constant(self.value.type, [other] * WIDTH))

    def cast(self, instruction: str) -> "Vector":
        """From floats to integers, or back."""
        other = FLOATS if self.value.type == INTEGERS else INTEGERS
        return self.of(getattr(self.builder, instruction)(self.value, other))

    def call(self, name: str) -> "Vector":
        kind, name = ir.FunctionType(FLOATS, [FLOATS]), f"llvm.{name}.v{WIDTH}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.of(self.builder.call(function, [self.value]))

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swap=True)
    __xor__, __and__ = _operator("", "xor"), _operator("", "and_")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")


def _spread(builder: Any, scalar: Any) -> Vector:
    blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return Vector(builder, builder.shuffle_vector(first, blank, ir.Constant(INTEGERS, None)))


def _lowering(function: Callable) -> Callable:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def wrap(value: Any, kind: Any) -> Vector:
            if kind == LANES:
                return Vector(builder, value)
            if kind == types.uint32:
                return _spread(builder, value)
            return _spread(builder, context.cast(builder, value, kind, types.float32))

        return function(*map(wrap, args, signature.args)).value

    return lower


# What a kernel's operators stand for.
ARITHMETIC = (_lowering, *filter(inspect.isfunction, vars(Vector).values()))


def lanewise(function: Callable) -> Callable:
    """Let kernels call `function`. Numbers fill all lanes: a uint32 as it is, others as floats."""
    extending.type_callable(function)(lambda _: functools.wraps(function)(lambda *_: LANES))
    kinds = [types.Any] * len(inspect.signature(function).parameters)
    extending.lower_builtin(function, *kinds)(_lowering(function))
    return function


for _sign in (operator.add, operator.sub, operator.mul, operator.truediv):
    for _form in (_sign, getattr(operator, f"i{_sign.__name__}")):
        extending.type_callable(_form)(lambda _: lambda a, b: LANES if LANES in (a, b) else None)
        for _kinds in ((LANES, LANES), (LANES, types.Number), (types.Number, LANES)):
            extending.lower_builtin(_form, *_kinds)(_lowering(_sign))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    index = [context.cast(builder, args[i], signature.args[i], types.intp) for i in (1, 2)]
    return cgutils.get_item_pointer(context, builder, kind, array, index)


def on_matrix(result: Any, emit: Callable, matrix: Any, *others: Any) -> Any:
    if (matrix.dtype, matrix.ndim, matrix.layout) != (types.float32, 2, "C"):
        return None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, _address(context, builder, signature, args), *args[3:])

    return result(matrix, *others), lower
