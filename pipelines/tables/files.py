"""From a file on disk to its bytes and its text, however it was packed and encoded."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import IO

from pipelines.errors import UsageError

MAX_BYTES = 2**30  # also after unpacking

_PIECE, _KEPT_UNMEASURED = 2**22, 2**24  # bytes
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
_BYTE_ORDER_MARKS = {  # UTF-32's begins like UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gbk", "latin-1")
# What a wrong code page leaves behind: a sign inside a word, or a word of accented letters only.
_GARBLED = re.compile(r"[³¹¿£¥¯¾¼][^\W\d_]|[^\W\d_]{2}[¹¿£¥¯¾¼]|[À-ž]{5}|[a-z][а-я]|[\x80-\x9f]")


def read_bytes(path: Path, prefer: str = "") -> bytes:
    """The file's content, out of its gzip or zip. Of several members, the one ending `prefer`."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise UsageError(f"There is no file {path}. Check its name and folder.")
    _limit(path, path.stat().st_size)
    try:
        with path.open("rb") as file:
            content = _read_limited(path, file)
    except PermissionError:
        raise UsageError(
            f"{path} cannot be opened. Close the program that has it open, or allow reading it."
        ) from None
    try:
        if content.startswith(_GZIP):
            content = _gunzip(path, content)
        if content.startswith(_ZIP):
            content = _unzip(path, content, prefer)
        if content.startswith(_ZIP):
            _limit(path, sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(content)).filelist))
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise UsageError(f"{path} cannot be unpacked ({error}). Save or fetch it again.") from None
    for signature, kind in _FOREIGN.items():
        if content.startswith(signature):
            raise UsageError(f"{path} is {kind}. Save it as CSV, or as .xlsx with no password.")
    return content


def is_workbook(content: bytes) -> bool:
    """Whether what `read_bytes` gave is a workbook, which is the one zip that it leaves packed."""
    return content.startswith(_ZIP)


def decode(path: Path, content: bytes, words: Collection[str] = ()) -> tuple[str, str]:
    """The text with \\n line ends, and the code page if it had to be guessed (else "").

    Of the code pages, the one wins that spells most of the expected `words`.
    """
    guess = ""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            row = content[: error.start].count(b"\n") + 1
            raise UsageError(
                f"{path}, row {row}: the text is not valid {encoding.upper()}, as the file's "
                "start says. Save it again as CSV UTF-8."
            ) from None
        guess = max(_CODE_PAGES, key=lambda page: _plausibility(content, page, words))
        text = content.decode(guess, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise UsageError(f"{path} is not a text file or a workbook. Save it as CSV or .xlsx.")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text, guess


def _marked_encoding(content: bytes) -> str:
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # Latin text in UTF-16 has a zero in every other byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _plausibility(content: bytes, code_page: str, words: Collection[str]) -> tuple[int, int]:
    text = content[:200_000].decode(code_page, errors="replace")
    folded = text.casefold()
    spelled = sum(word.casefold() in folded for word in (*words, "°C", "°F") if not word.isascii())
    if code_page not in _CODE_PAGES[:3]:  # the rarer pages need a word to speak for them
        return spelled, -len(text)
    return spelled, -len(_GARBLED.findall(text)) - text.count("\ufffd")


def _unzip(path: Path, content: bytes, prefer: str) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        return content
    if "content.xml" in names:
        raise UsageError(f"{path} is an OpenDocument file. Save it as CSV or .xlsx.")
    names = [n for n in names if not (n.endswith("/") or PurePosixPath(n).name.startswith("."))]
    names = [n for n in names if n.lower().endswith(prefer)] or names
    if len(names) > 1 and all(name.lower().endswith(".csv") for name in names):
        _limit(path, sum(archive.getinfo(name).file_size for name in names))
        if joined := _side_by_side([_read_limited(path, archive.open(name)) for name in names]):
            return joined
    if len(names) != 1:
        listed = ", ".join(names[:5])
        raise UsageError(f"{path} holds {len(names)} files ({listed}). Unpack it and name one.")
    _limit(path, archive.getinfo(names[0]).file_size)
    return _read_limited(path, archive.open(names[0]))


def _side_by_side(tables: list[bytes]) -> bytes | None:
    """One table from ERA5-Land's several, which share their times and site and nothing else."""
    columns: dict[bytes, tuple[bytes, ...]] = {}
    for table in tables:
        rows = [line.split(b",") for line in table.splitlines()]
        if not table.startswith(b"valid_time,") or len({len(row) for row in rows}) > 1:
            return None
        if any(columns.setdefault(cells[0], cells) != cells for cells in zip(*rows, strict=True)):
            return None
    return b"\n".join(map(b",".join, zip(*columns.values(), strict=True)))


def _gunzip(path: Path, content: bytes) -> bytes:
    """A large one is measured before it is kept, as a gzip does not tell its size truthfully."""
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        unpacked = file.read(_KEPT_UNMEASURED)
        while file.read(_PIECE):
            _limit(path, file.tell())
        _limit(path, file.tell())
        if file.tell() == len(unpacked):
            return unpacked
        file.seek(0)
        return _read_limited(path, file)


def _read_limited(path: Path, file: IO[bytes] | gzip.GzipFile) -> bytes:
    """In pieces, because a pipe does not tell its size beforehand."""
    content = io.BytesIO()
    while piece := file.read(_PIECE):
        content.write(piece)
        _limit(path, content.tell())
    return content.getvalue()


def _limit(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise UsageError(
            f"{path} holds more than the limit of {MAX_BYTES / 2**20:g} MiB, unpacked. "
            "Split it into smaller files."
        )
