"""Explicit vector code for Numba kernels, written as ordinary arithmetic.

LLVM does not vectorise a long straight-line transform across a batch by itself. A function under `@vector_code`
runs once, at compile time, and what it does to its `Memory`, `Index` and `Vector` values becomes machine code.
"""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from beamkernels.vector.jit import VECTOR_BYTES

_builder: ContextVar[ir.IRBuilder] = ContextVar("builder")
_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_TO_WHOLE = 1.5 * 2**23  # adding and subtracting it rounds a float32


class Index:
    """An integer known at run time."""

    def __init__(self, value: "Index | int | ir.Value") -> None:
        self.ir: ir.Value = value.ir if isinstance(value, Index) else _I64(value) if isinstance(value, int) else value

    def __add__(self, other: "Index | int") -> "Index":
        return Index(_builder.get().add(self.ir, Index(other).ir))

    def __sub__(self, other: "Index | int") -> "Index":
        return Index(_builder.get().sub(self.ir, Index(other).ir))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(_builder.get().mul(self.ir, Index(other).ir))

    __radd__, __rmul__ = __add__, __mul__

    def halves(self) -> tuple["Index", "Index"]:
        """Return the two 16-bit numbers in a 32-bit one."""
        return Index(_builder.get().and_(self.ir, _I64(0xFFFF))), Index(_builder.get().lshr(self.ir, _I64(16)))

    def minimum(self, other: "Index | int") -> "Index":
        build, right = _builder.get(), Index(other).ir
        return Index(build.select(build.icmp_signed("<", self.ir, right), self.ir, right))


class Vector:
    """Floats side by side, or 16-bit integers, whose sums wrap.

    A transform has more values than the CPU has registers, so order matters. Nothing is emitted until a store needs
    it; then all that has become computable follows at once, which lets the operands go.
    """

    def __init__(self, kind: ir.VectorType, emit: Callable[..., ir.Value], *operands: "Vector") -> None:
        self.kind, self._emit, self._operands = kind, emit, operands
        self._ir: ir.Value | None = None
        self._users: list[Vector] = []
        for operand in operands:
            operand._users.append(self)

    @classmethod
    def of(cls, value: ir.Value) -> "Vector":
        vector = cls(value.type, lambda: value)
        vector._ir = value
        return vector

    @property
    def ir(self) -> Any:
        if self._ir is None:
            operands = [operand.ir for operand in self._operands]
            if self._ir is None:  # the last operand may have brought it along
                self._ir = self._emit(*operands)
                for user in [user for operand in (*self._operands, self) for user in operand._users]:
                    if all(operand._ir is not None for operand in user._operands):
                        _ = user.ir
        return self._ir

    def __len__(self) -> int:
        return self.kind.count

    def now(self) -> "Vector":
        """Compute it here: before a loop that uses it, or before its memory is overwritten."""
        return Vector.of(self.ir)

    def like(self, number: float) -> "Vector":
        """A constant of this vector's type."""
        return Vector.of(self.kind([number] * len(self)))

    def filled(self, count: Index) -> "Vector":
        """A float vector of this type, with a count in every lane."""
        build, kind = _builder.get(), self.kind
        first = build.insert_element(kind([0] * len(self)), build.sitofp(count.ir, kind.element), _I32(0))
        return Vector.of(first).pick([0] * len(self))

    def rounded(self) -> "Vector":
        """Round floats of less than 2²² to whole numbers."""
        return self + _TO_WHOLE - _TO_WHOLE

    def _apply(self, name: str, other: "Vector | float") -> "Vector":
        if not isinstance(other, Vector | float | int):
            return NotImplemented
        right = other if isinstance(other, Vector) else self.like(other)
        if self.kind.element == _I16:
            return Vector(self.kind, getattr(_builder.get(), name), self, right)
        return Vector(self.kind, partial(getattr(_builder.get(), f"f{name}"), flags=("contract",)), self, right)

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._apply("add", other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._apply("sub", other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._apply("mul", other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._apply("div", other)

    def __rtruediv__(self, number: float) -> "Vector":
        return self.like(number) / self

    def __neg__(self) -> "Vector":
        return self.like(0) - self if self.kind.element == _I16 else Vector(self.kind, _builder.get().fneg, self)

    def _call(self, intrinsic_name: str, *others: "Vector | float") -> "Vector":
        operands = [self, *(other if isinstance(other, Vector) else self.like(other) for other in others)]
        name, build = f"llvm.{intrinsic_name}.v{len(self)}{self.kind.element.intrinsic_name}", _builder.get()
        function = cgutils.get_or_insert_function(
            build.module, ir.FunctionType(self.kind, [self.kind] * len(operands)), name
        )
        return Vector(self.kind, lambda *values: build.call(function, values), *operands)

    def sqrt(self) -> "Vector":
        return self._call("sqrt")

    def with_sign_of(self, other: "Vector") -> "Vector":
        return self._call("copysign", other)

    def _choose(self, comparison: str, other: "Vector | float") -> "Vector":
        build, right = _builder.get(), other if isinstance(other, Vector) else self.like(other)
        compare = build.icmp_signed if self.kind.element == _I16 else build.fcmp_ordered
        return Vector(self.kind, lambda x, y: build.select(compare(comparison, x, y), x, y), self, right)

    def maximum(self, other: "Vector | float") -> "Vector":
        return self._choose(">", other)

    def minimum(self, other: "Vector | float") -> "Vector":
        return self._choose("<", other)

    def pick(self, lanes: Sequence[int], other: "Vector | None" = None) -> "Vector":
        """Gather the given lanes; those of `other` are numbered after this vector's."""
        mask = ir.VectorType(_I32, len(lanes))(list(lanes))
        second = self if other is None else other
        kind = ir.VectorType(self.kind.element, len(lanes))
        return Vector(kind, partial(_builder.get().shuffle_vector, mask=mask), self, second)

    def high_product(self, other: "Vector") -> "Vector":
        """Multiply 16-bit integers, and keep the upper half: x·y / 2¹⁶, rounded down."""
        build, wide = _builder.get(), ir.VectorType(_I32, len(self))

        def emit(x: ir.Value, y: ir.Value) -> ir.Value:
            product = build.mul(build.sext(x, wide), build.sext(y, wide))
            return build.trunc(build.lshr(product, wide([16] * len(self))), self.kind)

        return Vector(self.kind, emit, self, other)

    def squared_sizes(self) -> "Vector":
        """Return |z|² of interleaved 16-bit complex values, as half as many floats."""
        build, wide, half = _builder.get(), ir.VectorType(_I32, len(self)), len(self) // 2
        kind, lanes = ir.VectorType(ir.FloatType(), half), ir.VectorType(_I32, half)

        def emit(x: ir.Value) -> ir.Value:
            squares = build.mul(build.sext(x, wide), build.sext(x, wide))
            parts = [build.shuffle_vector(squares, squares, lanes(list(range(n, 2 * half, 2)))) for n in (0, 1)]
            return build.sitofp(build.add(*parts), kind)

        return Vector(kind, emit, self)

    def zero_unless_below(self, limit: float) -> "Vector":
        """Clear the lanes that are NaN or at least `limit` in size."""
        build, high, low, zeros = _builder.get(), self.like(limit).ir, self.like(-limit).ir, self.like(0).ir

        def emit(x: ir.Value) -> ir.Value:
            return build.select(build.and_(build.fcmp_ordered("<", x, high), build.fcmp_ordered(">", x, low)), x, zeros)

        return Vector(self.kind, emit, self)

    def times_j(self) -> "Vector":
        """Multiply interleaved complex values by j: a swap and a change of sign."""
        swapped = self.pick([lane ^ 1 for lane in range(len(self))])
        if self.kind.element == _I16:
            ones = Vector.of(self.kind([-1, 0] * (len(self) // 2)))
            return swapped._apply("xor", ones) - ones  # two's complement, in the real lanes
        width = 32 if self.kind.element == ir.FloatType() else 64
        bits = ir.VectorType(ir.IntType(width), len(self))
        signs = bits([-(1 << width - 1), 0] * (len(self) // 2))
        build = _builder.get()
        return Vector(self.kind, lambda x: build.bitcast(build.xor(build.bitcast(x, bits), signs), self.kind), swapped)


class Variable:
    """A vector that changes from one pass of a loop to the next."""

    def __init__(self, initial: Vector) -> None:
        self._slot = cgutils.alloca_once(_builder.get(), initial.kind)
        self.set(initial)

    def get(self) -> Vector:
        return Vector.of(_builder.get().load(self._slot))

    def set(self, value: Vector) -> None:
        _builder.get().store(value.ir, self._slot)


class Memory:
    """An array's memory seen as real numbers: a complex element counts as two. Nothing checks bounds.

    An int16 array holds complex values too, as real and imaginary parts in turn.
    """

    def __init__(self, array: Any, kind: Any) -> None:
        build, dtype, self._pointer = _builder.get(), kind.dtype, array.data
        self.parts = 2 if isinstance(dtype, types.Complex) or dtype == types.int16 else 1
        self.part_bytes = getattr(dtype, "underlying_float", dtype).bitwidth // 8
        self.lanes = VECTOR_BYTES // self.part_bytes
        self._part = {2: _I16, 4: ir.FloatType(), 8: ir.DoubleType()}[self.part_bytes]
        self.shape = [Index(size) for size in cgutils.unpack_tuple(build, array.shape)]
        strides = cgutils.unpack_tuple(build, array.strides)
        self.steps = [Index(build.sdiv(stride, _I64(self.part_bytes))) for stride in strides]  # in numbers

    def _address(self, at: Index | int, lanes: int) -> ir.Value:
        build = _builder.get()
        first = build.gep(build.bitcast(self._pointer, self._part.as_pointer()), [Index(at).ir])
        return build.bitcast(first, ir.VectorType(self._part, lanes).as_pointer())

    def zeros(self) -> Vector:
        return Vector.of(ir.VectorType(self._part, self.lanes)([0] * self.lanes))

    def load(self, at: Index | int, lanes: int | None = None) -> Vector:
        """Read consecutive numbers. The read happens at first use, so use the vector before overwriting them."""
        count = lanes or self.lanes
        kind = ir.VectorType(self._part, count)
        return Vector(kind, lambda: _builder.get().load(self._address(at, count), align=self.part_bytes))

    def index(self, at: Index | int) -> Index:
        """Read an entry of an array of uint32."""
        build = _builder.get()
        return Index(build.zext(build.load(build.gep(self._pointer, [Index(at).ir])), _I64))

    def broadcast(self, at: Index | int) -> Vector:
        """Read one number into every lane."""
        return self.load(at, 1).pick([0] * self.lanes)

    def prefetch(self, at: Index | int) -> None:
        """Ask for a cache line that will soon be read. It may lie beyond the array."""
        build, pointer = _builder.get(), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(build.module, kind, "llvm.prefetch.p0")
        build.call(function, [build.bitcast(self._address(at, 1), pointer), _I32(0), _I32(2), _I32(1)])

    def touch(self) -> None:
        """Make the compiler read memory afresh from here on."""
        _builder.get().asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)

    def store(self, at: Index | int, value: Vector) -> None:
        _builder.get().store(value.ir, self._address(at, len(value)), align=self.part_bytes)


def exceeds(one: Vector, other: Vector) -> Vector:
    """1 where it does, else 0."""
    build, ones, zeros = _builder.get(), one.like(1).ir, one.like(0).ir
    return Vector(one.kind, lambda x, y: build.select(build.fcmp_ordered(">", x, y), ones, zeros), one, other)


def across(vector: Vector, combine: str) -> Vector:
    """Combine all lanes by the method of that name, and leave the result in each."""
    for bit in range(len(vector).bit_length() - 1):
        vector = getattr(vector, combine)(vector.pick([lane ^ 1 << bit for lane in range(len(vector))]))
    return vector


def loop(count: Index) -> Iterator[Index]:
    """Emit a run-time loop. The body is traced once, and must not be left by `break`."""
    with cgutils.for_range(_builder.get(), count.ir) as counter:
        yield Index(counter.index)


def stretches(count: Index, size: int) -> Iterator[Index]:
    """Loop over the starts of stretches of this `size` that cover a `count`. The last may reach beyond it."""
    for number in loop(Index(_builder.get().sdiv((count + (size - 1)).ir, _I64(size)))):
        yield number * size


def _align_stack(builder: ir.IRBuilder) -> None:
    """Keep one aligned stack slot alive; without it, LLVM spills vectors to addresses that straddle cache lines."""
    with builder.goto_entry_block():
        slot = builder.alloca(_I32)
        slot.align = VECTOR_BYTES
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


def _on_stack(typing_context: Any, count: Any) -> Any:
    """Give a lean function a few floats of scratch, not cleared. Their count must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind, size = types.float32[::1], count.literal_value

    def emit(context: Any, builder: ir.IRBuilder, *_: Any) -> ir.Value:
        data, array = cgutils.alloca_once(builder, ir.FloatType(), size), context.make_array(kind)(context, builder)
        data.align = VECTOR_BYTES
        context.populate_array(array, data=data, shape=[_I64(size)], strides=[_I64(4)], itemsize=4, meminfo=None)
        return array._getvalue()

    return kind(count), emit


on_stack: Any = intrinsic(prefer_literal=True)(_on_stack)


def vector_code(function: Callable[..., None]) -> Any:
    """Make `function` callable from kernels. Arrays arrive as `Memory`, integers as `Index`.

    An argument annotated as bool, int or str must be a constant at the call, and arrives as itself: each value
    compiles its own code.
    """

    constants = [note in (bool, int, str) for note in function.__annotations__.values()][:-1]

    def unwrap(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value, constant: bool) -> Any:
        if isinstance(kind, types.Array):
            return Memory(context.make_array(kind)(context, builder, value), kind)
        if constant:
            return kind.literal_value
        return Index(context.cast(builder, value, kind, types.int64))

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, packed: list[ir.Value]) -> ir.Value:
        values = zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), constants, strict=True)
        _align_stack(builder)
        token = _builder.set(builder)
        try:
            function(*(unwrap(context, builder, *value) for value in values))
        finally:
            _builder.reset(token)
        return context.get_dummy_value()

    def signature(typing_context: Any, *kinds: types.Type) -> Any:
        return types.none(types.StarArgTuple(kinds)), emit

    return intrinsic(prefer_literal=True)(signature)
