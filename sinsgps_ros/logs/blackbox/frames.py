"""The frames of one recording in a blackbox file.

I holds every field, P their differences from a prediction, G the GPS from the home in H, S what seldom changes, and E
an event. None has a length or a checksum, so one is believed if another starts where it ends.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..log import Remark
from ..spool import Spool
from .encodings import plan, unsigned

_PREVIOUS, _LINE, _AVERAGE, _HOME, _LAST_TIME = 1, 2, 3, 7, 10
_EVENT_NUMBERS = {0: 1, 14: 2, 15: 1, 30: 2, 40: 1}
"""Of a beep, logging resumed, disarming, a change of mode and a failed IMU."""
_ADJUSTMENT, _RESUMED, _END = 13, 14, 255
_REMARKS = {15: ("arming", "disarmed"), 40: ("message", "IMU failure")}
_LONGEST_STEP = 10_000_000
"""Microseconds between main frames."""
_WRAP = 1 << 32
_MARKS = b"IPGHSE"
_NEXT_KEY_FRAME = re.compile(b"I|E\xffEnd of log")


class _Layout:
    def __init__(self, headers: Mapping[str, str], kind: str, wanted: Sequence[str]) -> None:
        names = headers[f"Field {'I' if kind == 'P' else kind} name"].split(",")
        predictors, encodings = (
            [*map(int, headers[f"Field {kind} {key}"].split(","))] for key in ("predictor", "encoding")
        )
        if not len(names) == len(predictors) == len(encodings):
            raise ValueError(f"the header's lists for {kind} frames differ in length")
        self.names = [name for name in wanted if name in names]
        fields = [names.index(name) for name in self.names]
        self.predictors = [predictors[field] for field in fields]
        if unknown := set(self.predictors) - {0, _PREVIOUS, _LINE, _AVERAGE, _HOME, _LAST_TIME}:
            raise NotImplementedError(f"field predictor {min(unknown)}")
        steps = plan(encodings, fields)
        self._steps = [(unpack, [(at, fields.index(field)) for at, field in kept]) for unpack, kept in steps]

    def read(self, data: Any, at: int) -> tuple[list[int], int]:
        row = [0] * len(self.names)
        for unpack, kept in self._steps:
            values, at = unpack(data, at)
            for place, column in kept:
                row[column] = values[place]
        return row, at


class Frames:
    """Those of the wanted fields that the recording has, as it logged them. The first of each list is ``time``."""

    def __init__(self, headers: Mapping[str, str], main: Sequence[str], gps: Sequence[str]) -> None:
        wanted = {"I": main, "P": main, "G": gps, "H": [f"GPS_home[{axis}]" for axis in range(3)], "S": []}
        self._layouts = {ord(k): _Layout(headers, k, wanted[k]) for k in wanted if f"Field {k} encoding" in headers}
        self._gps_names = self._layouts[ord("G")].names if ord("G") in self._layouts else []
        self.main = Spool(self._layouts[ord("I")].names)
        self.gps = Spool(["time", *(name for name in self._gps_names if name != "time")])
        self.skipped = 0
        """Bytes lost to damage between sound frames."""
        self.ended = False
        self.remarks: list[Remark] = []
        self._last: list[int] = []
        self._before: list[int] = []
        self._home: list[int] = []
        self._time = self._doubted = -1

    def read(self, data: Any, at: int, end: int) -> None:
        sound_until = at
        while at < end and not self.ended:
            try:
                after = self._frame(data, at, end)
            except (IndexError, KeyError, ValueError):
                match = _NEXT_KEY_FRAME.search(data, at + 1, end)
                at, self._last = match.start() if match else end, []
            else:
                self.skipped += at - sound_until
                at = sound_until = after

    def _frame(self, data: Any, at: int, end: int) -> int:
        kind = chr(data[at])
        if kind == "E":
            return self._event(data, at + 1)
        layout = self._layouts[data[at]]
        row, at = layout.read(data, at + 1)
        if at > end or (at < end and data[at] not in _MARKS):
            raise ValueError
        if kind == "P":
            for column, (predictor, a, b) in enumerate(zip(layout.predictors, self._last, self._before, strict=True)):
                if predictor == _AVERAGE:
                    row[column] += int((a + b) / 2)
                elif predictor:
                    row[column] += a if predictor == _PREVIOUS else 2 * a - b
        if kind in "IP":
            self._add_main(row, kind == "I")
        elif kind == "H":
            self._home = row
        elif kind == "G" and self._home and self._last:
            home = iter(self._home)
            row = [value + (next(home, 0) if how == _HOME else 0) for value, how in zip(row, layout.predictors)]
            late = row.pop(0) if self._gps_names[0] == "time" else 0
            self.gps.append([self._time + late, *row])
        return at

    def _add_main(self, row: list[int], is_key: bool) -> None:
        """After a long gap, a time is believed once the next key frame agrees with it."""
        step = (row[0] - self._time) % _WRAP
        if self._time >= 0 and step > _LONGEST_STEP:
            confirmed = is_key and self._doubted >= 0 and 0 < (row[0] - self._doubted) % _WRAP <= _LONGEST_STEP
            self._doubted = row[0]
            if not confirmed:
                raise ValueError
        self._time += step
        self._last, self._before, self._doubted = row, row if is_key else self._last, -1
        self.main.append([self._time, *row[1:]])

    def _event(self, data: Any, at: int) -> int:
        event, at = data[at], at + 1
        if event == _END and data[at : at + 10] == b"End of log":
            self.ended = True
            return at
        if event == _ADJUSTMENT:
            return at + 5 if data[at] > 127 else unsigned(data, at + 1)[1]
        for _ in range(_EVENT_NUMBERS[event]):
            value, at = unsigned(data, at)
        if event in _REMARKS and self._last and (at >= len(data) or data[at] in _MARKS):
            self.remarks.append(Remark(self._time / 1e6, *_REMARKS[event]))
        if event == _RESUMED:
            self._time += (value - self._time) % _WRAP
        return at
