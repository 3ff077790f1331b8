"""Choosing among random neurons, as an NK landscape."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evobridge.arrays import Floats, Ints
from evobridge.display.figures import new_figure, save_figure, tidy
from evobridge.files.output import write_json
from evobridge.problems.kbounded import KBounded
from evobridge.problems.kbounded.function import from_tables
from evobridge.problems.nk_ensemble.model import Model
from evobridge.problems.nk_ensemble.network import Outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Ensemble(KBounded, ABC):
    """Bit i switches probe i. The value is the sum of the outputs' own fitnesses in training, each tried alone."""

    task: str
    metric: str
    """What `held_out` measures."""
    higher_is_better: bool
    baseline_name: str

    def __init__(self, outputs: Outputs, fitnesses: Floats) -> None:
        super().__init__(from_tables(len(fitnesses), outputs.probes, fitnesses), maximize=True, name="nk_ensemble")
        self.outputs, self.fitnesses = outputs, fitnesses

    @abstractmethod
    def model(self, x: Any) -> Model:
        """The ensemble with these probes on."""

    @abstractmethod
    def held_out(self, x: Any) -> float:
        """How the ensemble with these probes on does on what training did not see."""

    @abstractmethod
    def baseline(self) -> float:
        """`held_out` for the trivial answer."""

    def ridge(self) -> float | None:
        """`held_out` for a readout of all the probes that is trained by ridge regression, if there are targets."""
        return None

    def _warning(self, x: Ints) -> str | None:
        """What a user must know before relying on this ensemble."""
        return None

    def _warning_first(self, x: Any, fields: dict[str, Any]) -> dict[str, Any]:
        return {"warning": warning, **fields} if (warning := self._warning(self.space.check(x))) else fields

    @abstractmethod
    def _report(self, x: Ints) -> dict[str, Any]: ...

    @abstractmethod
    def _plot(self, axes: Any, x: Ints) -> None: ...

    def details(self, x: Any) -> dict[str, Any]:
        x = self.space.check(x)
        sizes = {"neurons": len(x), "neurons_on": int(x.sum())}
        return self._warning_first(x, {"task": self.task, **sizes, **self._report(x)})

    def draw(self, x: Any) -> "Figure":
        figure = new_figure(8, 4.6)
        self._plot(tidy(figure.subplots()), self.space.check(x))
        return figure

    def save(self, x: Any, folder: Path) -> list[Path]:
        content = self._warning_first(x, {**self.model(x).to_json(), "best_x": self.space.to_json(x)})
        return [
            *super().save(x, folder),
            write_json(Path(folder) / "model.json", content),
            save_figure(self.draw(x), Path(folder) / "ensemble.png"),
        ]
