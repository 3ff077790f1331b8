"""The source of values for ask and tell: a caller, who takes candidates and brings their values when it suits them."""

from collections.abc import Callable

from evobridge.arrays import Array
from evobridge.runs.calls import Calls, Failure, Piece


class CallerCalls(Calls):
    """`pause` hands control to the caller."""

    is_uneven = is_on_demand = True

    def __init__(self, pause: Callable[[], None]) -> None:
        self._pause = pause
        self.waiting: dict[int, Array] = {}
        """What the algorithm has submitted, and has no values for."""
        self.asked: dict[int, Array] = {}
        """What the caller has taken, and not yet told."""
        self.wanted = 0
        """How many candidates the caller is asking for."""
        self._told: dict[int, Piece] = {}

    @property
    def on_offer(self) -> list[int]:
        return [number for number in self.waiting if number not in self.asked]

    @property
    def has_news(self) -> bool:
        return bool(self._told)

    def tell(self, piece: Piece) -> None:
        self.asked.pop(piece.number, None)
        if (row := self.waiting.pop(piece.number, None)) is not None:
            row[:] = piece.rows[0]  # what was really run
            self._told[piece.number] = piece

    def submit(self, number: int, rows: Array, goal: float, eager: bool = False) -> None:
        self.waiting.update(enumerate(rows, number))

    def collect(self) -> list[Piece]:
        if not self._told:
            self._pause()
        told, self._told = self._told, {}
        return list(told.values())

    def cancel(self, number: int) -> None:
        self.waiting = {at: row for at, row in self.waiting.items() if at < number}
        self._told = {at: piece for at, piece in self._told.items() if at < number}

    def vacancies(self, pending: int) -> int:
        return 0 if self._told else self.wanted - len(self.on_offer)

    def give_up(self, first: Failure) -> None:
        """A caller who tells of failures knows of them."""
