"""Reading a file's bytes within the size limit, and decoding them."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 256 * 2**20
UNREADABLE = "\ufffd"
SAVE_AS_UTF8 = "The file's code page cannot be told. Save it as UTF-8."

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (*(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)), "gbk")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
# Western text has at most two accented letters in a row, and Windows-1252 leaves five bytes unused.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")

log = logging.getLogger(__name__)


def read_bytes(path: str | Path) -> bytes:
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        too_large = file.stat().st_size > MAX_FILE_BYTES
        with file.open("rb") as stream:
            # A pipe states no size, so its reading is bounded too.
            data = b"" if too_large else stream.read() if file.is_file() else stream.read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check its name and permissions.") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MB. Split the file.")
    return data


def read_text(path: str | Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: str | Path, hints: Iterable[str] = (), quiet: bool = False) -> str:
    """Text with \\n line ends. Letters of a code page that cannot be told become UNREADABLE.

    `hints` are words that the file should hold, which tell code pages apart.
    """
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path}: damaged or cut short ({encoding}). Save it again.") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text, encoding = _decode_code_page(data, hints)
            if encoding and not quiet and not _is_binary(text):
                log.warning(
                    f"{path}: not UTF-8, so read as code page {encoding}. If names look wrong, save as UTF-8."
                )
    if _is_binary(text):
        raise InputError(f"{path}: this is not a text file. Save it as text (UTF-8), or a table as .xlsx.")
    for old, new in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", "")):
        text = text.replace(old, new)
    return text.removesuffix("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in letters:
            return encoding
    return None


def _is_binary(text: str) -> bool:
    head = text[:4000]
    return len(_CONTROL.findall(head)) > max(4, len(head) // 50)


def _decode_code_page(data: bytes, hints: Iterable[str]) -> tuple[str, str | None]:
    if telling := [folded(hint) for hint in hints if not hint.isascii()]:
        heads = {page: folded(data[:200_000].decode(page, "replace")) for page in _CODE_PAGES}
        found = {page: sum(hint in head for hint in telling) for page, head in heads.items()}
        if found[best := max(found, key=found.__getitem__)]:
            return data.decode(best, "replace"), best
    # Run by run, so that one stray byte does not spoil the rest of a UTF-8 file.
    text = data.decode("utf-8", "surrogateescape")
    runs = (run[0].encode("utf-8", "surrogateescape") for run in _NOT_UTF8.finditer(text))
    if any(map(_NOT_WESTERN.search, runs)):
        return _NOT_UTF8.sub(UNREADABLE, text), None
    return _NOT_UTF8.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252"), text
    ), "cp1252"


def tidy(text: str) -> str:
    """Without stray spaces, and with each accent in one form (macOS stores them apart)."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\u200b", "").strip()


def folded(text: str) -> str:
    """For comparing words whatever their case and spacing."""
    return " ".join(tidy(text).casefold().split())


def plain_words(text: str) -> str:
    """Lower-case words without accents or punctuation, for recognising a label."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def name_words(name: str) -> list[str]:
    """The plain words of a name that may run them together, as HourEnding and SpotPriceEUR do."""
    return plain_words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)).split()
