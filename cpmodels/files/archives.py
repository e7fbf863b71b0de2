"""Zip files, which workbooks and GTFS feeds both are."""

import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from cpmodels.errors import InputError
from cpmodels.files.text import MAX_BYTES, FilePath, read_bytes, require_modest, too_large

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    RuntimeError,
    OSError,
    ValueError,
    OverflowError,
)


@contextmanager
def unpacking(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = "cannot be unpacked; it may be damaged, protected or of another kind"
        raise InputError(f"{path}: {cause} ({error})") from None


def open_zip(path: FilePath) -> zipfile.ZipFile:
    """The limit holds before anything is unpacked, for no member unpacks to more than it declares."""
    with unpacking(path):
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise too_large(path)
    return archive


def open_member(path: FilePath, archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """Read it within `unpacking`."""
    member = archive.getinfo(name)
    require_modest(path, member.file_size, min(member.compress_size, archive.start_dir))
    with unpacking(path):
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Python unpacks those unbounded
            raise NotImplementedError("it is not packed by the usual method, deflate")
        return archive.open(member)
