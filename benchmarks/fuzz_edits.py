"""Random edits of a file that is valid, so that a reader gets far into it before it meets the damage."""

import copy
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from random import Random
from typing import Any, NamedTuple

from hypothesis import strategies as st

_LARGEST = 300_000  # An edited file is at most about this many bytes, so that no run has a right to be slow.
_TOKEN = re.compile(r"[\w.:+\-]+|\s+|.", re.DOTALL)
_NUMBERS = [0, 1, -1, 2, 7, 200, 10**4, 10**6, 10**7, 10**9, 2**31, 2**53 + 1, 2**63, -(2**63), 10**59, 10**400]
_NUMBERS += [0.5, -0.5, 1e-9, 1e-320, 1e15, 1e308, float("inf"), float("-inf"), float("nan")]
_WORDS = [
    *map(str, _NUMBERS),
    *[
        "1e999999999",
        "-1e99",
        "0x10",
        "1_0",
        "1,500",
        "²",
        "٣",
        "½",
        "1/0",
        "24:00",
        "9999:59",
        "99:99",
        "0805",
        "8.05",
        "8.5",
        "2:30",
        "3min",
        "1e99km",
        "n/a",
        "-",
        '"',
        "Total",
    ],
    *[
        "'",
        ",",
        ";",
        "|",
        ">",
        "<",
        "=",
        "<=",
        ">=",
        ":",
        "[",
        "]",
        "{",
        "}",
        "(",
        ")",
        "&",
        "*",
        "!",
        "%",
        "#",
        "\\",
        "?",
        "~",
        "^",
        "/",
        "+",
        "&a",
        "*a",
        "<<",
        "---",
        "null",
        "true",
        "none",
        "inf",
        "free",
    ],
    *[
        "arr",
        "dep",
        "single",
        "Platforms",
        "Time",
        "Stop",
        "min",
        "train",
        "station",
        "from",
        "to",
        "A",
        "B",
        "T1",
        "End",
        "BOUNDS",
        "RANGES",
        "RHS",
        "MARKER",
    ],
    *[
        "A1",
        "XFD1048576",
        "A1:XFD1048576",
        "A2:A9",
        "B2:A1",
        "s",
        "e",
        "b",
        "d",
        "str",
        "inlineStr",
        "&#0;",
        "&#xD800;",
        "_xD800_",
        "_x0000_",
    ],
    *["", " ", "\n", "\r", "\t", "\0", "\x1b[31m", "\ufeff", "\uffff", "\ud800", '"\\ud800"', '"\\UFFFFFFFF"'],
    *["9" * 5000, "x" * 40_000, " " * 40_000, "[" * 3000, "2025-03-03 08:00", "9999-12-31 23:59", "00010101"],
    '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]>',
]
_ACTIONS = {"replace": 8, "alike": 10, "copy": 2, "delete": 3, "insert": 2, "repeat": 1, "vary": 1}
"""How often each is chosen. `alike` copies a value of the same shape, which often leaves the file valid."""
_SHAPES = [None, True, [], {}, {"": {}}, [[]], [{}], [0], ["A", "A"], [0, 0, 0]]
VALUES = st.text(max_size=8) | st.integers() | st.floats()
"""Hypothesis supplies values that nobody thought of. It favours the same few places, so those are drawn apart."""


class Edit(NamedTuple):
    unit: str
    action: str
    place: int
    other: int
    value: Any
    times: int


def random_edits(random: Random, value: object) -> list[Edit]:
    return [
        Edit(
            random.choices(["value", "token", "line", "byte"], [12, 3, 4, 1])[0],
            random.choices(list(_ACTIONS), list(_ACTIONS.values()))[0],
            random.getrandbits(32),
            random.getrandbits(32),
            random.choice(random.choice([_NUMBERS, _NUMBERS, _WORDS, _WORDS, _WORDS, _SHAPES, [value]])),
            random.choices([2, 30, 300, 10_000], [10, 5, 3, 1])[0],
        )
        for _ in range(random.choice([1, 1, 1, 2, 2, 3, 5]))
    ]


def edited(content: bytes, edit: Edit) -> bytes:
    """A zip file is edited within one member, and JSON as a tree, except where the edit is of its bytes or tokens."""
    if edit.unit == "byte" or content.startswith((b"\x1f\x8b", b"\n")):  # gzip and protobuf have no text
        pieces = list(content.decode("latin-1"))
        return _in_pieces(pieces, edit._replace(value=chr(edit.other % 256)), range(len(pieces))).encode("latin-1")
    if content.startswith(b"PK"):
        return _in_zip(content, edit)
    text = content.decode(errors="replace")
    if edit.unit == "value" and (tree := _in_json(text, edit)):
        return tree.encode()
    pieces = text.splitlines(keepends=True) if edit.unit == "line" else _TOKEN.findall(text)
    places = range(len(pieces))
    if edit.unit == "value":
        is_xml = text.startswith("<")
        words = (n for n in places if pieces[n][-1].isalnum() and (not is_xml or pieces[n - 1] in '">'))
        places = list(words) or places
    return _in_pieces(pieces, edit, places).encode(errors="surrogatepass")


def _in_pieces(pieces: list[str], edit: Edit, places: range | list[int]) -> str:
    if not pieces:
        return ""
    place = places[edit.place % len(places)]
    piece = pieces[place]
    times = range(min(edit.times, _LARGEST // (len(piece) + 5) + 1))
    word_ends = word.end() if (word := re.search(r"\w+", piece)) else 0
    pieces[place] = {
        "replace": lambda: str(edit.value),
        "copy": lambda: pieces[places[edit.other % len(places)]],
        "alike": lambda: _alike(piece, (pieces[n] for n in places), edit),
        "delete": lambda: "",
        "insert": lambda: str(edit.value) + piece,
        "repeat": lambda: piece * len(times),
        "vary": lambda: "".join(f"{piece[:word_ends]}{n}{piece[word_ends:]}" for n in times),
    }[edit.action]()
    return "".join(pieces)[: 2 * _LARGEST]


def _alike(value: Any, others: Iterable[Any], edit: Edit) -> Any:
    def shape(own: Any) -> object:
        return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", own[:40])) if isinstance(own, str) else type(own)

    wanted = shape(value)
    choices = [other for other in others if shape(other) == wanted and other != value] or [value]
    return copy.deepcopy(choices[edit.other // 11 % len(choices)])


def _in_zip(content: bytes, edit: Edit) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # an earlier edit has broken it
        return content
    names = [name for name in members if "theme" not in name and "docProps" not in name]
    if not names:
        return content
    name = names[edit.other // 7 % len(names)]
    members[name] = edited(members[name].replace(b"</row>", b"</row>\n"), edit)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return packed.getvalue()


def _slots(tree: Any) -> Iterator[tuple[Any, Any]]:
    for key in list(tree) if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from _slots(tree[key])


def _in_json(text: str, edit: Edit) -> str | None:
    try:
        slots = list(_slots(tree := json.loads(text)))
    except (ValueError, RecursionError):
        return None
    if not slots:
        return None
    (parent, key), (other, other_key) = slots[edit.place % len(slots)], slots[edit.other % len(slots)]
    times = range(min(edit.times, _LARGEST // len(json.dumps(parent[key])) + 1))
    if edit.action == "delete":
        del parent[key]
    elif edit.action == "alike":
        parent[key] = _alike(parent[key], (own[name] for own, name in slots), edit)
    elif edit.action == "copy":
        parent[key] = copy.deepcopy(other[other_key])
    elif edit.action in ("repeat", "vary") and isinstance(parent, list):
        parent[key : key + 1] = [parent[key]] * len(times)
    elif edit.action == "vary":
        parent.update({f"{key}{n}": parent[key] for n in times})
    elif edit.action == "insert" and isinstance(parent, dict):
        parent[str(other_key)] = copy.deepcopy(edit.value)
    else:
        parent[key] = copy.deepcopy(edit.value)
    return json.dumps(tree)
