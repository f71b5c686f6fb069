"""Raw memory, and its stand-ins for when the kernel runs as plain Python.

As in C, `pointer[k]` reads an element and `pointer + k` points at it. So code that changes a record
takes `joint = chain.joints + j`; `joint = chain.joints[j]` would change a copy.
"""

from typing import Any

import cython
import numpy as np

Index: Any = cython.typedef(cython.Py_ssize_t)
Doubles: Any = cython.typedef(cython.pointer(cython.double))
Indices: Any = cython.typedef(cython.pointer(Index))


class PlainRecord:
    """A struct whose fields are zero until they are set, as they are in new memory."""

    def __init__(self, row: Any = None) -> None:
        for name in () if row is None else row.dtype.names:
            setattr(self, name, PlainRecord(row[name]) if row[name].dtype.names else row[name])

    def __getattr__(self, name: str) -> Any:
        return 0


class PlainRecords:
    """A pointer to structs."""

    def __init__(self, records: list, first: int = 0) -> None:
        vars(self).update(records=records, first=first)

    def __add__(self, offset: int) -> Any:
        return PlainRecords(self.records, self.first + offset)

    def __getitem__(self, index: int) -> Any:
        return self.records[self.first + index]

    def __getattr__(self, name: str) -> Any:
        return getattr(self[0], name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self[0], name, value)


class PlainNumbers:
    """A pointer into an array. A struct that is stored there becomes a row of its numbers."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __add__(self, offset: int) -> Any:
        return PlainNumbers(self.array[offset:])

    def __getitem__(self, index: int) -> Any:
        return self.array[index]

    def __setitem__(self, index: int, value: Any) -> None:
        self.array[index] = numbers_in(value)


def numbers_in(value: Any) -> Any:
    return tuple(map(numbers_in, vars(value).values())) if hasattr(value, "__dict__") else value


@cython.cfunc
def address_of(array: Any) -> cython.p_void:
    """Point at the rows of a contiguous array. The caller keeps the array alive."""
    if cython.compiled:
        return cython.cast(cython.p_void, cython.cast(cython.size_t, array.ctypes.data))
    else:
        return PlainNumbers(array)


@cython.cfunc
def doubles_of(array: Any) -> Doubles:
    return cython.cast("Doubles", address_of(array.reshape(-1)))


@cython.cfunc
def doubles_in(data: bytes) -> Doubles:
    if cython.compiled:
        return cython.cast(Doubles, cython.cast(cython.p_char, data))
    else:
        return PlainNumbers(np.frombuffer(data))


@cython.cfunc
@cython.inline
def size_of(data: bytes) -> Index:
    """Return how many doubles it holds."""
    if cython.compiled:
        return len(data) // cython.sizeof(cython.double)
    else:
        return len(np.frombuffer(data))


@cython.cfunc
@cython.inline
@cython.nogil
def scratch(local: Doubles, allocated: Doubles, fits: cython.bint) -> Doubles:
    """Prefer a local array: no other pointer can reach it, so it may stay in registers."""
    if cython.compiled:
        return local if fits else allocated
    else:
        return allocated


@cython.cfunc
def kept_alive(memory: list, array: Any) -> cython.p_void:
    memory.append(array)
    return address_of(array)


@cython.cfunc
def new_doubles(memory: list, count: Index) -> Doubles:
    """Return zeros that last as long as `memory` does. The next three functions do likewise."""
    return cython.cast("Doubles", kept_alive(memory, np.zeros(count + 1)))


@cython.cfunc
def new_indices(memory: list, count: Index) -> Indices:
    return cython.cast("Indices", kept_alive(memory, np.zeros(count + 1, np.intp)))


@cython.cfunc
def new_records(memory: list, count: Index, size: Index) -> cython.p_void:
    if cython.compiled:
        return kept_alive(memory, np.zeros((count + 1) * size, np.uint8))
    else:
        return PlainRecords([PlainRecord() for _ in range(count)])


@cython.cfunc
def records_of(memory: list, table: Any) -> cython.p_void:
    """Point at a table whose numpy type comes from `dtype_of`."""
    if cython.compiled:
        return kept_alive(memory, table)
    else:
        return PlainRecords([PlainRecord(row) for row in table.reshape(-1)])


def dtype_of(struct: Any) -> Any:
    """Return the numpy type of a struct of doubles and indices. Compiled, it comes as a dict."""
    if isinstance(struct, (int, float)):
        return np.dtype(float if isinstance(struct, float) else np.intp)
    fields = struct if isinstance(struct, dict) else vars(struct)
    return np.dtype([(name, dtype_of(value)) for name, value in fields.items()], align=True)


def plain_zeros(kind: Any) -> Any:
    """Return what the compiled kernel would pass to `dtype_of` for this type."""
    if not hasattr(kind, "_members"):
        return kind(0)
    return {name: plain_zeros(member) for name, member in kind._members.items()}
