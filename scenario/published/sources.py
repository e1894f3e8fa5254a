"""The files to import: those named, those in folders, and those in zip archives, which stay in memory."""

import io
import logging
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...support.errors import InputError
from ...support.text import MAX_FILE_BYTES, read_bytes
from ..tables.sheets import MAX_UNPACKED_BYTES

MAX_FILES = 100_000
_MAX_DEPTH = 3  # a year may hold an archive for each month
_MAX_ERRORS = 10
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}

Found = TypeVar("Found")

log = logging.getLogger(__name__)


class ForeignFileError(InputError):
    """A file that is none of the publishers'."""


def read_each(
    paths: str | Path | Iterable[str | Path], read: Callable[[bytes, Path], list[Found]]
) -> list[Found]:
    """What `read` finds in each file. Errors are gathered, so that one run names several."""
    found: list[Found] = []
    errors: list[str] = []
    files = price_files([paths] if isinstance(paths, str | Path) else paths)
    allowance = _Allowance(MAX_FILES - len(files))
    for file in files:
        foreign, count = [], 0
        try:
            allowance.bytes = MAX_UNPACKED_BYTES
            for data, path in _unpacked(read_bytes(file), file, allowance):
                count += 1
                try:
                    found += read(data, path)
                except ForeignFileError as error:
                    foreign.append(str(error))
        except InputError as error:
            errors.append(str(error))
        if foreign and len(foreign) == count:
            errors += foreign[:3]
        else:  # an archive may come with a note from its publisher
            for message in foreign:
                log.warning(message.replace("Leave it out.", "It is left out."))
        if len(errors) >= _MAX_ERRORS:
            break
    if errors or not files:
        raise InputError("\n".join(errors) or "no files were given. Name price files, or a folder of them.")
    return found


@dataclass
class _Allowance:
    files: int
    bytes: int = 0

    def spend(self, path: Path, entries: list[zipfile.ZipInfo]) -> None:
        self.files -= len(entries)
        self.bytes -= sum(entry.file_size for entry in entries)
        if self.files < 0:
            raise InputError(f"{path}: more than the limit of {MAX_FILES:,} files. Import fewer at once.")
        if self.bytes < 0 or any(entry.file_size > MAX_FILE_BYTES for entry in entries):
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB, or "
                f"{MAX_FILE_BYTES >> 20} MB for one file. Split it."
            )


def _unpacked(data: bytes, path: Path, allowance: _Allowance, depth: int = 0) -> Iterator[tuple[bytes, Path]]:
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield data, path
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                yield data, path
                return
            entries = [entry for entry in archive.infolist() if all(map(_is_users, _parts(entry)))]
            if not (entries := [entry for entry in entries if not entry.is_dir()]) or depth == _MAX_DEPTH:
                problem = (
                    "archives lie too deep within each other" if entries else "the archive holds no files"
                )
                raise InputError(f"{path}: {problem}. Unpack it, or download it again.")
            allowance.spend(path, entries)
            for entry in sorted(entries, key=_parts):
                member = path.joinpath(*_parts(entry))
                # Only these two are unpacked no further than the size that they state.
                if entry.flag_bits & 1 or entry.compress_type not in (
                    zipfile.ZIP_STORED,
                    zipfile.ZIP_DEFLATED,
                ):
                    raise InputError(
                        f"{member}: has a password, or an unusual compression. Unpack the archive."
                    )
                with archive.open(entry) as stream:
                    content = stream.read(entry.file_size + 1)
                yield from _unpacked(content, member, allowance, depth + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path}: a damaged archive ({error!s:.80}). Download it again.") from None


def _parts(entry: zipfile.ZipInfo) -> list[str]:
    return [part for part in entry.filename.replace("\\", "/").split("/") if part not in ("", ".", "..")]


def price_files(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and those in the folders named, once each."""
    files: dict[str, Path] = {}
    for path in map(Path, paths):
        empty = True
        for file in _walk(path) if os.path.isdir(path) else [path]:  # noqa: PTH112 (never raises)
            empty = False
            files.setdefault(os.path.realpath(file), file)
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: more than the limit of {MAX_FILES:,} files. Import fewer at once.")
        if empty:
            raise InputError(f"{path}: the folder holds no files. Download price files into it.")
    return list(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its permissions.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(filter(_is_users, folders))
        files = (Path(parent, name) for name in sorted(filter(_is_users, names)))
        yield from (file for file in files if not file.is_fifo())


def _is_users(name: str) -> bool:
    return not name.startswith((".", "~$")) and name.casefold() not in _SYSTEM_FILES
