"""The result of `select` and `evaluate`."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._analysis import power
from .._base import checks
from .._base.errors import either, warn
from .._base.types import Seed
from .._files import writing
from .._files.destination import PAGE_KINDS, SHEET_KINDS, Destination
from . import aliases, maps, report, run_sheet, storage, summaries
from .pictures import Pictures
from .summaries import Findings, Questions

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Design(Pictures):
    """A choice of runs, and how good it is.

    Attributes:
        indices: The runs' places among the candidates, sorted, with a replicate repeated. For runs that were
            given as rows, -1 stands for one that is not a candidate. In a `Space` all are -1. With blocks
            they are in order of block, and with `units` in theirs. Bundles are counted in the order in which
            they first appear.
        runs: The chosen rows, in the order of `indices` and in the type that the candidates have. From a
            `Space`, a pandas frame of the settings. A bundle has all its rows, one after another. Any
            columns of `units` come first.
        value: Φ_p of `information` or of the target's, or else the criterion's own. Lower is better. Under
            several scenarios it is the geometric mean over them, while `information` and all that follows
            from it are the typical one's.
        bound: No feasible design from these candidates has a lower value. It is 0 if nothing is proven.
        information: Y, the sum of u uᵀ over these runs and the existing ones, and the prior. With blocks it
            is Xᵀ V⁻¹ X, for the runs' covariance V.
        eigenvalues: Those of Y, or of the target's information, ascending. None if the value is infinite.
        status: Why the call stopped.
        seconds: How long it took.
        criterion, p, replicates: The problem that was solved. p is None for G, `ESP` or several criteria.
        terms: The names of the model's columns, if they have any, and then of any `potential` ones.
        coding: How factors became those columns. Every criterion but D and I depends on it.
        budget_use: What the runs cost, for each `Budget` in turn.
        reason: Why the status is `singular` or `infeasible`, if it is.
        scope: For a `Space` or several scenarios, where the bound holds or why there is none, in words.
            Otherwise None.
        layout: The `Blocks` of each level, outermost first, or none. A bundle counts as one run there.
        nuisance: The formula that was allowed for, or None.
        proof: Which argument gave the bound, and how many nodes the branch and bound took.
        members: For each run, the places of its bundle's rows among the candidates'. None without bundles.
        over: At how many given rows criterion I predicts. It is None if that is the candidates or the space.
        scenarios: The parameters of a `GLM` or a `Nonlinear` that the design is for. Otherwise None.
        seed: The `rng` that repeats the search. It is None after `evaluate`, or if `rng` was a generator.
        costing: How a bundle's cost was counted from those of its rows, in words. Otherwise None.
    """

    def run_sheet(
        self,
        responses: str | Iterable[str] = (),
        rng: Seed | None = None,
        *,
        path: "str | os.PathLike[str] | None" = None,
        overwrite: bool = False,
    ) -> "pd.DataFrame":
        """The runs in random order, numbered, with any blocks, and an empty column for each response.

        Runs stay in their blocks, and a bundle's rows stay together under one number. The sheet can go back
        into `evaluate` and `existing` as it is. With `units` it keeps their order, and the runs are shuffled
        among them only in ways that leave the value as it is. A workbook then has a map of a two-way layout.

        Args:
            responses: The names of what will be measured.
            rng: A seed for the order. By default a design has one random order of its own, in every call.
            path: A file to write the sheet to as well: csv, tsv or xlsx.
            overwrite: Whether it may replace a file that is there, with any results in it.
        """
        file = None if path is None else Destination.checked(path, "path", SHEET_KINDS, overwrite)
        seed = run_sheet.order_seed(self, rng)
        frame = run_sheet.as_frame(self, responses, seed)
        if file:
            sheet, about = run_sheet.as_typed(frame), run_sheet.about(self, seed)
            file.write(writing.render(sheet, file.kind, None, about, maps.mapped(self, sheet)))
        return frame

    def power(self, effect: float = 2, alpha: float = 0.05, *, potential: bool = False) -> "pd.DataFrame":
        """For each effect, the chance that its test at level `alpha` finds it, in the column `power`.

        A category is tested whole, and at its worst case. The other columns are the `size` that was assumed,
        the degrees of freedom `df` and `error_df`, and the `method`. Where there can be no test, the power is
        NaN, and `method` and a warning say why. Existing runs count, and a prior does not.

        Args:
            effect: How far apart the effect's highest and lowest points are, in standard deviations of one
                run's error; for a GLM, on the scale of its link. A square is taken at half that size.
            alpha: The chance of finding an effect that is not there.
            potential: Test the potential effects instead, each as if it alone were added to the model. That
                is also what a model with no effect of its own gets. Otherwise they are in no fit.
        """
        effect, alpha = power.checked(effect, alpha)
        tests = self._tests(effect, potential=checks.flag(potential, "potential"))
        for sentence in power.obstacles(tests):
            confounded = power.CURES[power.NO_ESTIMATE] in sentence
            warn(sentence + either(" design.aliases() says what is confounded.") * confounded)
        return power.table_of(tests, alpha)

    def aliases(self, model: str | None = None) -> "pd.DataFrame":
        """The alias matrix: how much of each term that the model leaves out goes into each of its estimates.

        It prints with sentences on what is confounded, which are also in its `attrs["words"]`. In a singular
        design the terms that have no estimate of their own are its first columns.

        Args:
            model: A larger model: "interactions", "quadratic" or a formula. The default is the design's
                potential terms, or else the first of those two that has more terms than its model.
        """
        return aliases.table(self, model)

    def report(
        self,
        path: "str | os.PathLike[str]",
        responses: str | Iterable[str] = (),
        rng: Seed | None = None,
        *,
        effect: float = 2,
        alpha: float = 0.05,
        aliases: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Writes one HTML page that stands alone: a verdict, the run sheet, power, aliases and pictures.

        `responses` and `rng` are those of `run_sheet`, `effect` and `alpha` those of `power`, and `aliases`
        is the larger model. It replaces an earlier report, but no other file unless `overwrite` is True.
        """
        effect, alpha = power.checked(effect, alpha)
        questions = Questions(effect, alpha, checks.name_or_none(aliases, "aliases"), asked=True)
        file, seed = Destination.checked(path, "path", PAGE_KINDS, overwrite), run_sheet.order_seed(self, rng)
        sheet = run_sheet.as_typed(run_sheet.as_frame(self, responses, seed))
        found, about = Findings.of(self, questions), run_sheet.about(self, seed)
        file.write(report.rendered(self, sheet, questions, found, about, shuffled=seed is not None))

    def diagnostics(self) -> str:
        """What matters first, in words; and then the figures that practitioners read."""
        found = Findings.of(self, Questions())
        lacking = [f"There is no power and there are no aliases. {found.lacking}"] * bool(found.lacking)
        return "\n".join([*found.verdict, summaries.figures(self, Questions(), found), *lacking])

    def _repr_html_(self) -> str:
        return summaries.as_html(self)

    def __repr__(self) -> str:
        return summaries.in_one_line(self)

    def __getstate__(self) -> storage.State:
        return storage.stored(self)

    def __setstate__(self, state: storage.State) -> None:
        super().__setstate__(storage.restored(state))
