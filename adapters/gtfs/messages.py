"""Tells the kinds of live message apart, by their content."""

import codecs
import datetime
import gzip
import io
import zlib

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath

from .parameters import LIMITS
from .siri import read_estimated_timetable
from .updates import Message

_UTF_16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"\0<")


def read_message(source: bytes | FilePath, zone: datetime.tzinfo) -> Message:
    from .gtfs_realtime import read_trip_updates  # protobuf is slow to load

    content = _unpacked(source)
    if not content:
        raise InputError("is empty")
    if content.startswith(_UTF_16):
        return read_estimated_timetable(content, zone)
    text = content.removeprefix(codecs.BOM_UTF8).lstrip()
    # A binary header of 60 bytes begins with a line feed and "<" too, but goes on with a control character.
    if text.startswith(b"<") and (text[1:2] >= b" " or not content.startswith(b"\n<")):
        return read_estimated_timetable(text, zone)
    return read_trip_updates(content)


def _unpacked(source: bytes | FilePath) -> bytes:
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb") as file:
            content = file.read(LIMITS.message_bytes + 1)
        if content.startswith(b"\x1f\x8b") and len(content) <= LIMITS.message_bytes:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LIMITS.message_bytes + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged ({error})") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    if len(content) > LIMITS.message_bytes:
        raise InputError(f"holds more than {LIMITS.message_bytes >> 20} MiB, which is the limit")
    return content
