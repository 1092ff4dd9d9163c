"""What a design's runs must be to one another: repeats, centre runs and mirror pairs."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._base.types import Floats, Integers, Mask
from .._factors.regions.settling import SAVED


class Mirroring(IntEnum):
    """As `Pattern` in the core describes it. Only the last is a limit: the others are ways to search."""

    NEVER = 0
    AT_TIMES = 1
    PAIRED = 2
    DEFINITIVE = 3


@dataclass(frozen=True)
class Pattern:
    """The least degrees of freedom for `pure_error`, and the settings of the `centres` that were asked for.

    The factors, by their `names`, have these `ends`. The `numeric` ones have a middle; in a definitive
    screening design, the others have two levels.
    """

    names: tuple[str, ...]
    ends: Floats
    numeric: Mask
    centres: Floats
    pure_error: int = 0
    mirroring: Mirroring = Mirroring.NEVER

    @classmethod
    def free(cls, factors: int, pure_error: int = 0) -> "Pattern":
        """One that has no use for the factors' ends."""
        nothing = np.zeros((0, factors))
        return cls((), nothing, np.zeros(factors, dtype=bool), nothing, pure_error)

    @property
    def definitive(self) -> bool:
        return self.mirroring is Mirroring.DEFINITIVE

    def centre_runs(self, k: int) -> int:
        """The fewest in a definitive screening design of k runs, whose others come in pairs."""
        least = max(len(self.centres), 1)
        return least + (k - least) % 2

    def lacking_mirrors(self, settings: Floats) -> Floats:
        """The images that these runs do not have among them. One at the centre needs none."""
        lacking: list[Floats] = []
        slack, images = SAVED * np.ptp(self.ends, axis=0), self.ends.sum(axis=0) - settings
        for run, image in zip(settings, images, strict=True):
            if met := [place for place, own in enumerate(lacking) if (np.abs(own - run) <= slack).all()]:
                del lacking[met[0]]
            elif (np.abs(image - run) > slack)[self.numeric].any():
                lacking.append(image)
        digits = 12 - np.floor(np.log10(np.abs(self.ends).max(axis=0) + 1e-300)).astype(int)
        rounded = [
            [round(float(own), int(at)) for own, at in zip(run, digits, strict=True)] for run in lacking
        ]
        return np.array(rounded).reshape(-1, settings.shape[1])

    def not_definitive(self, settings: Floats) -> str | None:
        """What these runs do that those of a definitive screening design may not."""
        lows, highs = self.ends
        coded = (settings - (lows / 2 + highs / 2)) / np.where(highs > lows, highs / 2 - lows / 2, 1)
        signs = np.rint(coded).astype(np.int64)
        for place in np.flatnonzero((np.abs(coded - signs) > 2 * SAVED).any(axis=0))[:1]:
            return f"have {self.names[place]} neither at an end nor at its middle"
        middles = signs[:, self.numeric] == 0
        central, alone = middles.all(axis=1), middles.sum(axis=1) == 1
        if central.sum() < max(len(self.centres), 1):
            return f"have {central.sum()} at the centre, and need {max(len(self.centres), 1)}"
        pairs = signs[~central]
        if not np.array_equal(pairs[np.lexsort(pairs.T)], -pairs[np.lexsort(-pairs.T)]):
            return "do not come in mirror pairs"
        for place in np.flatnonzero(self.numeric)[~middles[alone].any(axis=0)][:1]:
            return f"have no pair in which {self.names[place]} alone is at its middle"
        return None


def treatments_of(settings: Floats) -> tuple[Integers, Integers]:
    """The first run of each different setting, and each run's place among those. Blanks are alike."""
    filled = np.nan_to_num(settings, nan=np.inf) + 0.0
    _, firsts, treatments = np.unique(filled, axis=0, return_index=True, return_inverse=True)
    return firsts, treatments.ravel()
