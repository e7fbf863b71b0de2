"""Parts a sheet's rows into headers, times and notes."""

from cpmodels.files.grids import Cell, Grid
from cpmodels.files.printed.marks import (
    NAMING,
    half_of,
    heading_of,
    is_bare_time,
    is_clock,
    is_mark,
    is_name,
    role_of,
    text_of,
)

Part = tuple[list[int], list[int]]
"""The rows above some times, and the rows with them."""


class Rows:
    def __init__(self, grid: Grid) -> None:
        self.own = {
            row: own
            for row, cells in grid.rows.items()
            if (own := {key: cell for key, cell in cells.items() if grid.merged.get((row, key), (0, key))[1] == key})
        }
        """Each row's cells, without those that are merged with the one to their left."""
        cells = [((row, key), cell) for row, own in self.own.items() for key, cell in own.items()]
        self.clocks = {place for place, cell in cells if is_clock(cell)}
        bare = {place for place, cell in cells if place not in self.clocks and is_bare_time(cell)}
        # Among times such as 08:05, a number such as 805 is a train's.
        self.times = self.clocks | bare if len(bare) > 2 * len(self.clocks) else self.clocks

    def parts(self) -> tuple[list[Part], list[int]]:
        """And the rows after the last of them."""
        parts: list[Part] = []
        pending, seen, margin = list[int](), set[Cell](), 0
        for row, cells in self.own.items():
            last = parts[-1][1][-1] if parts else -1
            if not (timed := self._timed_columns(row, follows=row == last + 1)):
                if parts and not pending and row == last + 1 and self._continues(row, margin):
                    parts[-1][1].append(row)
                else:
                    pending.append(row)
                continue
            label = next((cell for cell in cells.values() if is_name(cell) and not is_clock(cell)), None)
            begins_again = row > last + 1 and label in seen
            if begins_again and label in self.own[last].values():  # then it may be the same station's second row
                begins_again = not {"arrival"} & set(map(role_of, self.own[last].values())) or bool(pending)
            if not parts or begins_again or any(self._is_header(own, min(margin, timed[0])) for own in pending):
                parts.append((pending, []))
                pending, seen, margin = [], set(), timed[0]
            parts[-1][1].extend([*pending, row])
            pending, margin = [], min(margin, timed[0])
            seen |= {label} if label else set()
        return [self._with_idle_rows(*part) for part in parts], pending

    def _timed_columns(self, row: int, follows: bool) -> list[int]:
        cells = self.own[row]
        timed = [key for key in cells if (row, key) in self.times]
        labels = [cell for key, cell in cells.items() if (row, key) not in self.times and not is_mark(cell)]
        if clocks := [key for key in timed if (row, key) in self.clocks]:
            return [] if labels and heading_of(labels[0]) == "other" and not any(map(role_of, labels)) else clocks
        if any(map(heading_of, labels)) or {"track", "section_track"} & set(map(role_of, labels)):
            return []
        # A row with no label holds the numbers of trains, unless it is a station's second. A number may be its label.
        has_label = labels or (1 in cells and not is_mark(cells[1]))
        return [key for key in timed if key > 1] if follows or has_label else []

    def _continues(self, row: int, margin: int = 0) -> bool:
        """Whether a row with no time belongs to the block above it, as one of tracks or marks does."""
        cells = list(self.own[row].values())
        if any(heading_of(cell) in NAMING for cell in cells):
            return False
        is_blank = max(self.own[row]) < margin and text_of(cells[0])[0].isdigit()  # a distance and a name
        return any(map(role_of, cells[:4])) or (len(cells) > 1 and (is_mark(cells[-1]) or is_blank))

    def _is_header(self, row: int, margin: int) -> bool:
        """Whether a row between two with times names trains or stations."""
        cells = self.own[row]
        labels = [cell for key, cell in cells.items() if key < margin]
        names = [cell for key, cell in cells.items() if key >= margin and not (is_mark(cell) or half_of(cell))]
        if len(cells) > 1 and any(heading_of(cell) in NAMING for cell in cells.values()):
            return True
        stands_apart = len(self.own.get(row - 1, ())) < 2
        return bool(names) and not any(map(role_of, labels)) and (stands_apart or not labels)

    def _with_idle_rows(self, head: list[int], body: list[int]) -> Part:
        """The first stations may have no time at all, and so seem to belong to the header."""
        timed = {key for row in body for key in self.own[row] if (row, key) in self.times and key > 1}

        def is_idle(row: int) -> bool:
            cells = self.own[row]
            named = any(key in timed and not is_mark(cell) for key, cell in cells.items())
            return not named and not any(map(heading_of, cells.values()))

        first = len(head)
        while first and is_idle(head[first - 1]):
            first -= 1
        if not any(len(self.own[row]) > 1 for row in head[:first]):  # with no header, a lone name is a title
            first = next((own for own in range(first, len(head)) if self._continues(head[own])), len(head))
        return head[:first], head[first:] + body
