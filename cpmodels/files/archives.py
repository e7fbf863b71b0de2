"""Zip files, which workbooks and GTFS feeds both are."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from cpmodels.errors import InputError
from cpmodels.files.text import MAX_BYTES, FilePath, read_bytes, too_large


@contextmanager
def unpacking(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        cause = "cannot be unpacked; it may be damaged, protected or of another kind"
        raise InputError(f"{path}: {cause} ({error})") from None


def open_zip(path: FilePath) -> zipfile.ZipFile:
    """The limit holds before anything is unpacked, for no member unpacks to more than it declares."""
    with unpacking(path):
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise too_large(path)
    return archive
