"""Deciding from the parts' signs of life which of them hangs, and what systemd is told."""

from collections.abc import Collection

from app.foundation.running.systemd import notify

# A part has at least this long for its first sign, since it must import everything, perhaps from a cold disk.
START_SECONDS = 180
# A longer turn means that the supervisor itself stood still, as in a paused machine. No part is to blame.
_LONGEST_TURN_SECONDS = 1


class Watchdog:
    def __init__(self, parts: Collection[str], hang_seconds: float) -> None:
        self._hang_seconds = hang_seconds
        self._seconds_left: dict[str, float] = {}
        # The parts that have shown no life since systemd was last told that all is well.
        self._awaited: set[str] = set()
        self._is_ready = False
        for name in parts:
            self.note_start(name)

    def note_start(self, name: str) -> None:
        self._seconds_left[name] = max(START_SECONDS, self._hang_seconds)
        self._awaited.add(name)

    def turn(self, heard: Collection[str], seconds: float) -> list[str]:
        """Take the parts that showed life in the last `seconds`, and give those that hang."""
        for name in self._seconds_left:
            self._seconds_left[name] -= min(seconds, _LONGEST_TURN_SECONDS)
        for name in heard:
            self._seconds_left[name] = self._hang_seconds
            self._awaited.discard(name)
        if not self._awaited:
            self._report_life()
        return [name for name, left in self._seconds_left.items() if left <= 0]

    def _report_life(self) -> None:
        if not self._is_ready:
            notify("READY=1", "STATUS=Serving")
            self._is_ready = True
        notify("WATCHDOG=1")
        self._awaited = set(self._seconds_left)
