"""The records of delimited text, measured in bulk. Only those that are asked for become Python strings."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from ..data.panel import Array
from . import limits
from .cells import is_value, unflagged

_BLOCK = 1 << 20  # bytes scanned at a time, to stay in the cache
_QUOTE, _LINE_FEED = b'"\n'
_SPARE = "\x1f"  # stands in for a separator of several bytes


class Lines:
    """The lines that are not empty. A record whose quoted cell spans several lines counts as one."""

    def __init__(self, data: bytes, separator: str | None) -> None:
        self.data, self.ends_cleanly = data, data.endswith(b"\n")
        ends = _positions(data, _LINE_FEED)
        self._stops = ends if self.ends_cleanly else np.append(ends, len(data))
        self._starts = np.append(0, self._stops[:-1] + 1)
        self.numbers = np.arange(1, len(self._stops) + 1)
        if b'"' in data:
            self._join_quoted()
        self._keep(self._stops > self._starts)
        if len(self) and (hint := re.fullmatch(r'"?sep=(.)"?[,;\t]*', self.text(0), re.I)):
            separator = separator or hint[1]
            self._keep(np.arange(len(self)) > 0)
        limits.check_line(int((self._stops - self._starts).max(initial=0)))
        self.separator = separator or self._find_separator()
        if self.separator == " ":
            self._rewrite("\t", r"\s+")
        elif not self.separator.isascii():
            self._rewrite(_SPARE, re.escape(self.separator))
        self.widths = self._count_cells()
        limits.check_shape(0, int(self.widths.max(initial=0)))

    def __len__(self) -> int:
        return len(self._starts)

    def text(self, line: int) -> str:
        """Return one line."""
        return self.data[self._starts[line] : self._stops[line]].decode()

    def cells(self, line: int) -> list[str]:
        """Return the stripped cells of one line."""
        return [cell.strip() for cell in split(self.text(line), self.separator)]

    def spans(self, lines: Array) -> tuple[Array, Array]:
        """Return where these lines start and stop in the data."""
        return self._starts[lines], self._stops[lines]

    def _keep(self, chosen: Array) -> None:
        if not chosen.all():
            self._starts, self._stops = self._starts[chosen], self._stops[chosen]
            self.numbers = self.numbers[chosen]

    def _blocks(self) -> Iterator[tuple[Array, Array]]:
        """Yield whole lines as bytes, and where each starts in them."""
        buffer = np.frombuffer(self.data, np.uint8)
        cuts = np.searchsorted(self._starts, np.arange(0, len(buffer), _BLOCK)).tolist()
        for first, last in zip(cuts, [*cuts[1:], len(self)], strict=False):
            if first < last:
                offset = self._starts[first]
                yield buffer[offset : self._stops[last - 1] + 1], self._starts[first:last] - offset

    def _join_quoted(self) -> None:
        odd = np.flatnonzero(
            np.concatenate([np.logical_xor.reduceat(block == _QUOTE, at) for block, at in self._blocks()])
        ).tolist()
        if not odd:
            return
        data, kept, position = bytearray(self.data), np.ones(len(self), dtype=bool), 0
        while position < len(odd):
            first, position = odd[position], position + 1
            if not re.search(r'(^|[,;\t|]) *"[^"]*$', self.text(first).replace('""', "")):
                continue  # a mark inside a cell, as for inches
            if position == len(odd) or odd[position] - first >= 50:
                raise ValueError(f"line {first + 1} opens a quotation mark that is never closed. Close it.")
            last, position = odd[position], position + 1
            np.frombuffer(data, np.uint8)[self._stops[first:last]] = ord(" ")
            self._stops[first], kept[first + 1 : last + 1] = self._stops[last], False
        self.data = bytes(data)
        self._keep(kept)

    def _find_separator(self) -> str:
        """Choose the mark that cuts the rows into values. Commas come late: they may be decimal marks."""
        sample = [self.text(line) for line in range(0, len(self), max(1, len(self) // 50))]
        sample = [text[:2000] for text in sample if not text.startswith("#")]
        sample = [re.sub(r'"[^"]*"?', "0", text).strip(" ") for text in sample if re.search(r"\d", text)]
        counts = {
            mark: sum(
                mark in text and any(is_value(unflagged(cell.strip())) for cell in text.split(mark)[:200])
                for text in sample
            )
            for mark in "\t;|, "
        }
        most = max(counts.values())
        return next(mark for mark, count in counts.items() if count > most / 2) if most else ","

    def _rewrite(self, separator: str, old: str) -> None:
        pattern = re.compile(rf'("[^"]*")|{old}')

        def rewritten(text: str) -> bytes:
            if '"' in text:
                return pattern.sub(lambda match: match[1] or separator, text.strip()).encode()
            return separator.join(text.split(self.separator.strip() or None)).encode()

        lines = [rewritten(self.text(line)) for line in range(len(self))]
        sizes = np.array([len(line) for line in lines], dtype=int)
        self._stops = np.cumsum(sizes + 1) - 1
        self._starts, self.data, self.separator = self._stops - sizes, b"\n".join(lines) + b"\n", separator

    def _count_cells(self) -> Array:
        counter = np.min_scalar_type((self._stops - self._starts).max(initial=0))  # narrow sums are quick
        counts, has_quotes = [np.zeros(0, dtype=counter)], b'"' in self.data
        for block, starts in self._blocks():
            marks = block == ord(self.separator)
            if has_quotes:
                quotes = block == _QUOTE
                odd = np.logical_xor.reduceat(quotes, starts)
                if odd.any():  # such a mark quotes nothing
                    quotes &= ~np.repeat(odd, np.diff(starts, append=len(block)))
                marks &= ~_inside(quotes)
            counts.append(np.add.reduceat(marks.view(np.uint8), starts, dtype=counter))
        return np.concatenate(counts, dtype=np.int32) + 1


def split(text: str, separator: str) -> list[str]:
    """Split a record into cells."""
    if '"' not in text:
        return text.split(separator)
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"a quoted cell cannot be read ({error}). Check its quotation marks.") from error


def _positions(data: bytes, byte: int) -> Array:
    buffer = np.frombuffer(data, np.uint8)
    found = [np.flatnonzero(buffer[at : at + _BLOCK] == byte) + at for at in range(0, len(data), _BLOCK)]
    return np.concatenate([np.zeros(0, dtype=int), *found])


def _inside(quotes: Array) -> Array:
    """Mark the bytes after an odd number of quotation marks: a running XOR, 64 bytes at a time."""
    bits = np.packbits(quotes, bitorder="little")
    words = np.append(bits, np.zeros(-len(bits) % 8, np.uint8)).view("<u8")
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(shift)
    words[1:] ^= np.bitwise_xor.accumulate(words >> np.uint64(63))[:-1] * np.uint64(2**64 - 1)
    return np.unpackbits(words.view(np.uint8), count=len(quotes), bitorder="little").view(bool)
