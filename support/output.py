"""Writing files: whole or not at all, and with users' text kept as text."""

import csv
import io
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PARTIAL_PREFIX = ".partial-"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written it, and takes its mode."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file.")
    target = target.resolve()
    scratch = target.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(8)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        if mode is not None:  # what replaces a private file is private while it is written, too
            scratch.touch(mode | stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if mode is not None:
            with suppress(OSError):  # some file systems have no modes
                scratch.chmod(mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Check the disk's free space and the folder's permissions, then run the command again."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | Path, text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    """Undo `as_text_cell`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS) else cell


def csv_text(header: Iterable[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV with every digit of each number; None and NaN become empty cells."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return as_text_cell(value)
        return None if value != value else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()


def write_csv(path: str | Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    write_text(path, csv_text(header, rows))
