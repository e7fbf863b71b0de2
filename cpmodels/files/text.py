"""The one place where files are opened: unpacking, decoding, and writing whole or not at all."""

import codecs
import gzip
import io
import json
import os
import re
import secrets
import shutil
import zlib
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

from cpmodels.errors import InputError, warn

FilePath = str | PathLike[str]
MAX_BYTES = 1 << 30
_PACKING, _PACKING_FLOOR = 250, 1 << 21  # Beyond the floor, data may unpack to this many times its packed size.
_CELLS, _CELLS_FLOOR = 10, 100_000  # Likewise, for the cells of a table.
_MOST_DIGITS = 60  # Sums and products of such whole numbers still fit into a float.
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251")  # Western, Central European, Cyrillic
# What the wrong code page makes of a word: a symbol among its letters, or four accented Latin letters in a row.
_GARBLED = re.compile(r"[£¥³¹¾¿¼¯][^\W\d]|[^\W\d]{2}[£¥³¹¾¿¼¯]|[\u00c0-\u017f]{4}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: FilePath) -> str:
    """A file's kind by its name, in lower case and beneath any .gz."""
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def too_large(path: FilePath) -> InputError:
    return InputError(f"{path}: holds more than {MAX_BYTES >> 20} MiB, which is the limit")


def require_modest(path: FilePath, unpacked: int, packed: int) -> None:
    """Real tables pack to a tenth or so. A small file that unpacks to far more would only fill the memory."""
    if unpacked > MAX_BYTES:
        raise too_large(path)
    if unpacked > max(_PACKING_FLOOR, _PACKING * packed):
        raise InputError(f"{path}: unpacks to more than {_PACKING} times its size, which is the limit")


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unpacked if it is gzipped, whatever its name."""
    try:
        with open(path, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > MAX_BYTES:
                raise too_large(path)
            stream: io.BufferedIOBase = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            content = bytearray()
            while chunk := stream.read(1 << 20):
                content += chunk
                require_modest(path, len(content), size if size and stream is not file else MAX_BYTES)
            return bytes(content)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def read_text(path: FilePath) -> str:
    return decode(path, read_bytes(path))


def read_table_text(path: FilePath) -> str:
    """Each row and cell of a table costs far more than its bytes, so a packed one may hold only so many."""
    content = read_bytes(path)
    size = os.path.getsize(path) or len(content)  # a pipe has no size
    if len(content) > size and sum(map(content.count, b",;|\t\n")) > max(_CELLS_FLOOR, _CELLS * size):
        raise InputError(f"{path}: unpacks to more than {_CELLS} cells for each byte, which is the limit; unpack it")
    return decode(path, content)


def decode(path: FilePath, content: bytes) -> str:
    """Unicode with or without a mark, or else a Windows code page."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", *_CODE_PAGES]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            continue
        if encoding not in _CODE_PAGES or not _GARBLED.search(text):
            if encoding in _CODE_PAGES[1:]:
                advice = "if names look wrong, save it as UTF-8"
                warn(f"{path}: is read as Windows-{encoding[2:]}; {advice}")
            return text
    raise InputError(f"{path}, line {line}: is not text in a known encoding; save it as UTF-8")


def read_json(path: FilePath) -> Any:
    return parse_json(path, read_text(path))


def parse_json(path: FilePath, text: str) -> Any:
    if not text.strip():
        raise InputError(f"{path}: is empty")
    # A hook for every number is slow, so only a text with a long run of digits gets one.
    suspect = b"0" * (_MOST_DIGITS + 1) in text.encode(errors="replace").translate(_ZEROED)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_modest_int if suspect else int)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: broken JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _modest_int(text: str) -> int:
    if len(text.lstrip("-")) > _MOST_DIGITS:
        raise ValueError(f"the number {text[:20]}... has more than {_MOST_DIGITS} digits, which is the limit")
    return int(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {repeated!r} stands twice in the object {excerpt(members)}")
    return members


def require_writable(path: FilePath, source: FilePath) -> None:
    """Fail now, rather than after a long solve."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if target.is_file() and Path(source).is_file() and target.samefile(source):
        raise InputError(f"{path}: is the input; choose another name for the output")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written (permission denied)")


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, content: bytes) -> None:
    """Gzipped if the name ends in .gz. A failure leaves any earlier file as it was."""
    if os.fspath(path).lower().endswith(".gz"):
        content = gzip.compress(content, compresslevel=6, mtime=0)
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe cannot be replaced
            Path(path).write_bytes(content)
        else:
            _replace(Path(path).resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _replace(target: Path, content: bytes) -> None:
    scratch = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(scratch, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def excerpt(value: object) -> str:
    """The start of a value as JSON, for a message."""
    return json.dumps(value, ensure_ascii=False)[:60]
