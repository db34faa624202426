"""Times a search, leaving out compilation and whatever a resume only replays."""

from contextlib import suppress
from pathlib import Path
from time import perf_counter

from numba.core import event

from forward_models.errors import InputError

_SECONDS_BETWEEN_LAPS = 0.2


class Stopwatch(event.Listener):
    """A run's `progress`, and a listener to Numba's lock, held while kernels compile or load.

    `laps` is a file with a line of evaluations and seconds added now and then. A resumed run takes
    up the last line's seconds, and starts the clock when it passes that line's evaluations.
    """

    def __init__(self, laps: Path | None) -> None:
        self._laps, self._paid_for, self.seconds = laps, 0, 0.0
        if laps and laps.exists():
            for line in laps.read_bytes().split(b"\n"):
                with suppress(ValueError):  # a torn line lacks its unit
                    evaluations, seconds, _ = line.split()
                    self._paid_for, self.seconds = int(evaluations), float(seconds)
        self._noted, self._since, self._depth = self.seconds, perf_counter(), 0
        self._compiling_since, self._running = self._since, False

    def __call__(self, evaluations: int, budget: int, best: float) -> None:
        if evaluations > self._paid_for:
            self.seconds += max(perf_counter() - self._since, 0)
            self._paid_for = evaluations
            if self.seconds > self._noted + _SECONDS_BETWEEN_LAPS:
                self.note()
            self._since, self._running = perf_counter(), True
        elif not self._running:
            self._since = perf_counter()

    def note(self) -> None:
        self._noted = self.seconds
        if self._laps:
            try:
                with self._laps.open("a") as file:
                    file.write(f"\n{self._paid_for} {self.seconds!r} s")
            except OSError as error:
                raise InputError(
                    f"Cannot write {self._laps}: {error.strerror}. "
                    "Make room, then go on with --resume."
                ) from None

    def on_start(self, started: event.Event) -> None:
        if not self._depth:
            self._compiling_since = perf_counter()
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self._since += perf_counter() - max(self._compiling_since, self._since)
