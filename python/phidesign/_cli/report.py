"""What the command line says about a design, a sweep or a comparison."""

import json
import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from .._base.status import Status
from .._factors.space import Space
from .._factors.tables.table import default_names
from .._results import summaries
from .._results.comparison import Comparison
from .._results.design import Design
from .._results.summaries import Findings, Questions, percent
from .._results.sweep import Sweep
from .messages import in_flags, printable
from .request import Request

WIDTH, MOST_LISTED = 110, 30


def _wrapped(lines: Iterable[str]) -> str:
    return printable("\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines))


def _first(items: list[str], joint: str) -> str:
    return joint.join(items[:MOST_LISTED] + ["..."] * (len(items) > MOST_LISTED))


def summary(
    design: Design, request: Request, seed: int | None, found: Findings, *, with_caveat: bool = True
) -> str:
    budgets = zip(request.constraint_flags, design.budget_use, strict=False)
    levels = [f"{name} = {levels}" for name, levels in summaries.levels_in_words(design).items()]
    terms = f": {_first([*design.terms[: design._own_width]], ', ')}" if design.terms else ""
    further = f"Potential terms, on a prior: {_first([*design.potential], ', ')}."
    lines = [
        *map(in_flags, request.reader.notes),
        design.headline + ".",
        *([f"Reason: {in_flags(design.reason)}."] if design.reason else []),
        *found.verdict,
        *([f"{in_flags(design.caveat)}."] if design.caveat and with_caveat else []),
        *([f"{design.weakness}."] if with_caveat and design.weakness else []),
        *(found.degrees if with_caveat else ()),
        *([f"Asked for: {design._asked}."] if design._asked else []),
        *([f"Levels: {_first(levels, '; ')}."] if levels else []),
        *([f"Categories: {', '.join(request.categories)}."] if request.categories else []),
        *([f"{'Blocks' if design.layout else 'Units'}: {design.blocking}."] if design.blocking else []),
        *(f"{flag}: {use:.10g} used." for flag, use in budgets),
        *([f"Costs: {in_flags(design.costing)}."] if design.costing and with_caveat else []),
        *([] if design._drawn else [f"{design._own_width} term{'s' * (design._own_width > 1)}{terms}."]),
        *[further] * bool(design.potential),
        f"{'Model' if design._drawn else 'Coding'}: {design.coding}.",
        f"Value {design.value:.7g}, bound {design.bound:.7g}, status {design.status}; {design.rule}.",
        *([f"Proof: {design.proof}."] if design.proof.nodes else []),
        *([f"Scope: {in_flags(design.scope)}."] if design.scope else []),
        *([] if seed is None else [f"Seed {seed}, {design.seconds:.2f} s."]),
    ]
    return _wrapped(lines)


def diagnostics(design: Design, questions: Questions, found: Findings) -> str:
    notes = (design.reason, design.costing, design.scope, design.caveat)
    return printable(in_flags(summaries.figures(design, questions, found), *notes))


def plain(table: Any) -> dict[str, Any]:
    """A pandas frame by its rows, with None for what is not finite."""
    return {
        str(label): {
            str(name): None if isinstance(cell, float) and not math.isfinite(cell) else cell
            for name, cell in row.items()
        }
        for label, row in zip(table.index, table.to_dict("records"), strict=True)
    }


def as_json(
    design: Design, request: Request, seed: int | None, answers: Mapping[str, object], order: Any = None
) -> str:
    """Runs in blocks are listed in the `order` of their sheet, if they have one. JSON has no infinity, so the
    value of a singular design is null."""

    def listed(runs: list[Any]) -> list[Any]:
        return [runs[run] for run in order] if design.layout and order is not None else runs

    facts: dict[str, object] = {
        "indices": listed(request.indices(design)),
        "value": design.value if math.isfinite(design.value) else None,
        "bound": design.bound,
        "efficiency": design.efficiency,
        "status": design.status,
        "terms": design.terms or default_names(0 if design._drawn else design._width),
        "criterion": design.criterion,
        "coding": design.coding,
        "budget_use": design.budget_use,
        "reason": design.reason,
        "seed": seed,
        "proof": asdict(design.proof),
    }
    facts |= {name: in_flags(note) for name in ("scope", "costing") if (note := getattr(design, name))}
    if design._potential:
        facts |= {"potential": design.potential, "potential_size": design._potential[2]}
        measures = {"e_s2": design.e_s2, "largest_correlation": design.largest_correlation}
        facts |= {name: None if math.isnan(value) else value for name, value in measures.items()}
    if isinstance(request.candidates, Space):
        facts |= {"runs": listed(design.runs.to_dict("records"))}
    if design.members is not None:
        facts |= {
            "bundles": listed(design.bundles.tolist()),
            "members": listed([rows.tolist() for rows in design.members]),
        }
    if design.scenarios is not None:
        facts |= {"scenarios": design.by_scenario.replace(math.inf, None).to_dict("records")}
    if design._by_criterion:
        facts |= {"by_criterion": plain(design.by_criterion)}
    if design._trade_off:
        facts |= {"trade_off": design.trade_off.to_dict("records")}
    if design.blocks is not None:
        facts |= {"blocks": listed(design.blocks.tolist())}
    return json.dumps({**facts, **answers}, default=str)


def fewest_runs(designs: Sweep, design: Design | None, wanted: float, questions: Questions) -> str:
    what = summaries.effect_in_words(designs.designs[0]._experiment, questions.effect)
    goal = f"{wanted * 100:g}% power for {what} at alpha {questions.alpha:g}"
    if design is not None:
        return f"Of these sizes, the fewest runs with {goal}: {len(design.indices)}."
    last = designs._powers(questions.effect, questions.alpha).iloc[-1]
    weakest = str(last.fillna(-1).idxmin())
    reached = "no test" if math.isnan(last[weakest]) else percent(last[weakest])
    return (
        f"None of these sizes has {goal}: at {designs.ks[-1]} runs, {weakest} has {reached}. Try more runs."
    )


def sweep_as_text(designs: Sweep, answer: str, questions: Questions) -> str:
    powers = designs._powers(questions.effect, questions.alpha).fillna(-1)
    lines = [f"{'runs':>6}  {'value':>12}  {'efficiency':>10}  lowest power"]
    for design, (_, row) in zip(designs.designs, powers.iterrows(), strict=True):
        lowest = "no test" if row.min() < 0 else f"{row.min():7.1%}  {row.round(9).idxmin()}"
        proven = design._proven if design.bound else "unproven"
        lines.append(f"{len(design.indices):>6}  {design.value:12.7g}  {proven:>10}  {lowest}")
    return printable("\n".join([answer, *lines]))


def sweep_as_json(designs: Sweep, design: Design | None, answer: str, questions: Questions) -> str:
    powers = plain(designs._powers(questions.effect, questions.alpha))
    sizes = [
        {"k": int(k), "value": best.value, "bound": best.bound, "efficiency": best.efficiency, "power": power}
        for best, (k, power) in zip(designs.designs, powers.items(), strict=True)
    ]
    fewest = None if design is None else len(design.indices)
    return json.dumps({"fewest": fewest, "answer": answer, "seed": designs.designs[0].seed, "sizes": sizes})


def sweep_of_values(designs: Sweep, *, as_json: bool) -> str:
    """For designs that have no power."""
    sizes = [
        {
            "k": len(design.indices),
            "value": design.value,
            "bound": design.bound,
            "efficiency": design.efficiency,
        }
        for design in designs.designs
    ]
    return json.dumps({"seed": designs.designs[0].seed, "sizes": sizes}) if as_json else repr(designs)


def remarks(request: Request, designs: Mapping[str, Design]) -> list[str]:
    """What a comparison's table does not show."""
    faults = [
        f"{name}: {in_flags(design.reason or '')}."
        for name, design in designs.items()
        if design.status in (Status.SINGULAR, Status.INFEASIBLE)
    ]
    return [_wrapped([line]) for line in (*map(in_flags, request.reader.notes), *faults)]


def comparison_as_json(comparison: Comparison) -> str:
    return json.dumps(plain(comparison.table.T))
