"""Sums of absolute differences between bytes, for lanes of 64-bit words.

LLVM does not find x86's instruction for this in generic code, so it is named where it exists.

Numba's cache does not see edits to this file: delete `__pycache__` after one.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ecgbench.classifiers.kernels.lanes import WIDTH, spread

# By the processor's feature: the instruction, and the words that it takes at once.
_INSTRUCTIONS = {
    "+avx512bw": ("llvm.x86.avx512.psad.bw.512", 8),
    "+avx2": ("llvm.x86.avx2.psad.bw", 4),
}


def _vector(bits: int, count: int) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def _pick(builder: Any, a: Any, b: Any, places: range) -> Any:
    """These elements of `a` followed by `b`."""
    return builder.shuffle_vector(a, b, _vector(32, len(places))(list(places)))


def _by_instruction(builder: Any, a: Any, b: Any, name: str, words: int) -> Any:
    size = 8 * words
    kind = ir.FunctionType(_vector(64, words), [_vector(8, size)] * 2)
    instruction = cgutils.get_or_insert_function(builder.module, kind, name)
    parts = [
        builder.call(instruction, [_pick(builder, x, x, range(at, at + size)) for x in (a, b)])
        for at in range(0, 8 * WIDTH, size)
    ]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, x, y, range(2 * x.type.count)) for x, y in pairs]
    return parts[0]


def _by_halving(builder: Any, a: Any, b: Any) -> Any:
    above = builder.icmp_unsigned(">", a, b)
    sums = builder.sub(builder.select(above, a, b), builder.select(above, b, a))
    for bits in (16, 32, 64):
        wider = _vector(bits, sums.type.count // 2)
        halves = [_pick(builder, sums, sums, range(odd, sums.type.count, 2)) for odd in (0, 1)]
        sums = builder.add(*(builder.zext(half, wider) for half in halves))
    return sums


def _add_gaps(typing: Any, total: Any, words: Any, word: Any) -> Any:
    """Each lane of `total`, plus the distance between its bytes in `words` and those of `word`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[1], spread(context, builder, values[2], word, words)
        a, b = (builder.bitcast(x, _vector(8, 8 * WIDTH)) for x in lanes)
        features = context.codegen().magic_tuple()[2].split(",")
        found = [_INSTRUCTIONS[name] for name in _INSTRUCTIONS if name in features]
        gaps = _by_instruction(builder, a, b, *found[0]) if found else _by_halving(builder, a, b)
        return builder.add(values[0], gaps)

    return total(total, words, word), emit


add_gaps: Any = intrinsic(_add_gaps)  # (total, words, word)
