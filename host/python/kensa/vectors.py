"""Patterns and detection matrices, packed as the engines keep them.

`numpy.asarray` takes both. NumPy is imported only then, because the sandbox does not have it.
"""

from __future__ import annotations

import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

    Rows: TypeAlias = Iterable[str | Iterable[int]] | NDArray[Any]

X = 2
"""An unknown value, beside 0 and 1."""

Launch: TypeAlias = Literal["none", "capture", "shift"]
"""One cycle for stuck-at faults, or two for transition faults, launched on capture or shift."""

WORD_BITS = 64
_LETTERS: dict[object, str] = {0: "0", 1: "1", X: "X", "0": "0", "1": "1", "X": "X", "x": "X"}
_ONES, _UNKNOWN = str.maketrans("X", "0"), str.maketrans("1X", "01")


def _groups(count: int) -> int:
    return -(-count // WORD_BITS)


def _spell(row: Iterable[object]) -> str:
    try:
        return "".join(_LETTERS[value] for value in row)
    except KeyError as value:
        raise ValueError(f"a value must be 0, 1 or kensa.X, not {value}") from None


def _pack_rows(rows: Sequence[str], plane: dict[int, int]) -> array[int]:
    words = array("Q")
    for start in range(0, len(rows), WORD_BITS):
        group = [row.translate(plane) for row in reversed(rows[start : start + WORD_BITS])]
        words.extend(int("".join(column), 2) for column in zip(*group))
    return words


def _pack_array(bits: NDArray[Any]) -> array[int]:
    import numpy

    count, width = bits.shape
    padded = numpy.pad(bits, ((0, -count % WORD_BITS), (0, 0)))
    columns = padded.reshape(_groups(count), WORD_BITS, width).transpose(0, 2, 1)
    packed = numpy.packbits(columns, axis=2, bitorder="little").tobytes()
    return array("Q", numpy.frombuffer(packed, "<u8").astype(numpy.uint64).tobytes())


def _unpack(words: array[int]) -> NDArray[Any]:
    """Every bit of every word, the lowest first."""
    import numpy

    little = numpy.frombuffer(words, numpy.uint64).astype("<u8", copy=False)
    return numpy.unpackbits(little.view(numpy.uint8), bitorder="little")


def _converted(values: NDArray[Any], dtype: DTypeLike | None, copy: bool | None) -> NDArray[Any]:
    if copy is False:
        raise ValueError("packed bits cannot be seen as an array without a copy")
    return values if dtype is None else values.astype(dtype)


class Vectors:
    """Equally wide rows of 0, 1 and X. A row reads as text, such as `"01X"`.

    `numpy.asarray(vectors)` has the shape (rows, columns), with `kensa.X` for X.
    """

    width: int

    def __init__(self, rows: Rows, width: int | None = None) -> None:
        """Takes an array, texts, or lists of numbers. `width` is needed where there is no row."""
        if isinstance(rows, str):
            raise TypeError("give a list of rows, not one text")
        if isinstance(rows, Vectors):
            self.width, self._count, self._ones, self._unknown = rows._packed()
        elif hasattr(rows, "__array__"):
            self._take_array(rows)
        else:
            self._take_texts([_spell(row) for row in rows], width or 0)
        if width not in (None, self.width):
            raise ValueError(f"the rows have {self.width} values, not {width}")

    def _take_array(self, rows: object) -> None:
        import numpy

        values = numpy.asarray(rows)
        if values.ndim != 2:
            raise ValueError(f"give an array of rows and columns, not one of shape {values.shape}")
        ones, unknown = values == 1, values == X
        wrong = ~(ones | unknown | (values == 0))
        if wrong.any():
            raise ValueError(f"a value must be 0, 1 or kensa.X, not {values[wrong][0]}")
        self._count, self.width = values.shape
        self._ones = _pack_array(ones)
        self._unknown = _pack_array(unknown) if unknown.any() else array("Q")

    def _take_texts(self, rows: list[str], width: int) -> None:
        self._count, self.width = len(rows), len(rows[0]) if rows else width
        for at, row in enumerate(rows):
            if len(row) != self.width:
                raise ValueError(f"row {at} has {len(row)} values, and row 0 has {self.width}")
        self._ones = _pack_rows(rows, _ONES)
        has_unknown = any("X" in row for row in rows)
        self._unknown = _pack_rows(rows, _UNKNOWN) if has_unknown else array("Q")

    @classmethod
    def _from_packed(cls, packed: tuple[int, int, Sequence[int], Sequence[int]]) -> Vectors:
        vectors = cls(())
        vectors.width, vectors._count, ones, unknown = packed
        vectors._ones, vectors._unknown = array("Q", ones), array("Q", unknown)
        return vectors

    def _packed(self) -> tuple[int, int, array[int], array[int]]:
        """The interface's record. A word holds one column of 64 rows."""
        return self.width, self._count, self._ones, self._unknown

    def _column_text(self, word: int) -> str:
        text = f"{self._ones[word]:064b}"
        if self._unknown and self._unknown[word]:
            masks = f"{self._unknown[word]:064b}"
            text = "".join("X" if mask == "1" else bit for bit, mask in zip(text, masks))
        return text[::-1]

    @cached_property
    def _rows(self) -> list[str]:
        if not self.width:
            return [""] * self._count
        rows: list[str] = []
        for start in range(0, len(self._ones), self.width):
            rows += map("".join, zip(*map(self._column_text, range(start, start + self.width))))
        return rows[: self._count]

    def select(self, rows: Iterable[int]) -> Vectors:
        """The given rows, in the given order."""
        return Vectors([self[row] for row in rows], self.width)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, row: int) -> str:
        return self._rows[row]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vectors) and self._packed() == other._packed()

    def __repr__(self) -> str:
        return f"<Vectors: {self._count} rows of {self.width}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        bits = _unpack(self._ones)
        if self._unknown:
            bits += X * _unpack(self._unknown)
        groups = _groups(self._count)
        rows = bits.reshape(groups, self.width, WORD_BITS).transpose(0, 2, 1)
        return _converted(rows.reshape(groups * WORD_BITS, self.width)[: self._count], dtype, copy)


@dataclass(frozen=True)
class Patterns:
    """Scan patterns. `Netlist.stimulus_columns` names their columns."""

    stimuli: Vectors
    launch: Launch = "none"

    def __len__(self) -> int:
        return len(self.stimuli)

    def _flat(self) -> tuple[Launch, object]:
        return self.launch, Vectors(self.stimuli)._packed()


class DetectionMatrix:
    """Which patterns detect which faults.

    `matrix[f]` is a number whose bit `p` says whether pattern `p` detects fault `f`.
    `numpy.asarray(matrix)` is Boolean, of the shape (faults, patterns).
    """

    def __init__(self, words: Sequence[int], faults: int, patterns: int) -> None:
        self.words = array("Q", words)
        """For each fault in turn, a bit for each pattern, in whole words: an eighth of the array."""
        self.shape = (faults, patterns)

    def by_pattern(self) -> list[int]:
        """For each pattern, a number whose bit `f` says whether it detects fault `f`."""
        faults, patterns = self.shape
        groups = _groups(patterns)
        sets: list[int] = []
        for group in range(groups):
            bits = "".join(f"{word:064b}" for word in reversed(self.words[group::groups]))
            sets += (int(bits[at::WORD_BITS], 2) if faults else 0 for at in range(WORD_BITS)[::-1])
        return sets[:patterns]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, fault: int) -> int:
        groups = _groups(self.shape[1])
        start = range(len(self))[fault] * groups
        words = self.words[start : start + groups]
        if sys.byteorder == "big":
            words.byteswap()
        return int.from_bytes(words.tobytes(), "little")

    def __iter__(self) -> Iterator[int]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<DetectionMatrix: {self.shape[0]} faults, {self.shape[1]} patterns>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        faults, patterns = self.shape
        bits = _unpack(self.words).reshape(faults, _groups(patterns) * WORD_BITS)
        return _converted(bits.view(bool)[:, :patterns], dtype, copy)
