"""What a pickle of a `Design` holds, in every format. Each other result is stored as its fields.

It has public classes and plain data only, so that the private classes are free to change. Every release must
open every earlier format. Format 2 added spaces, 3 blocks, 4 the proof, 5 bundles, scenarios and `over`, 6
the seed, the model and the experiment, and 7 the costing, the units, and the details that sparse rows, graphs
and kernels have in place of anything dense. Potential terms, a pattern, and what several criteria or the
alias criterion add are optional keys of format 7.
"""

from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from .._analysis.by_criterion import ByCriterion
from .._analysis.by_scenario import ByScenario
from .._analysis.experiment import Experiment, PotentialTerms
from .._analysis.precision import Precision
from .._analysis.run_order import run_order
from .._base.errors import InputError
from .._base.span import Span
from .._base.status import Status
from .._base.types import Integers
from .._display.plot_data import PlotData
from .._factors.extent import Extent
from .._factors.tables.factors import Factor
from .._models.linear.effects import Effect
from .._models.linear.terms import Part, Term
from .._problem.structured.sparse import SparseRows
from .._problem.units import Units
from .common import Deferred, fields_of
from .design_data import DesignData, dense_parts
from .details import Details, GraphDetails, KernelDetails, SparseDetails, WideDetails
from .proof import Proof

State = dict[str, Any]

FORMAT = 7
# The private fields that are stored as they are, less the underscore, and their values in earlier formats.
PLAIN: State = {
    "candidates": 0,
    "target": None,
    "labels": None,
    "bundled": False,
    "last_run": 0,
    "with_prior": False,
    "model": None,
    "sheet": (),
    "unit_columns": (),
    "potential": None,
    "omitted": None,
    "trade_off": None,
    "pattern": None,
}
DETAILS: dict[str, type[Details]] = {
    "sparse": SparseDetails,
    "wide": WideDetails,
    "graph": GraphDetails,
    "kernel": KernelDetails,
}


def stored(design: DesignData) -> State:
    public = {name: value for name, value in fields_of(design).items() if name[0] != "_"}
    return {
        "format": FORMAT,
        "public": {name: value for name, value in public.items() if not isinstance(value, Deferred)},
        "relaxation": design.relaxation,
        **{name: getattr(design, f"_{name}") for name in PLAIN},
        **(_stored_details(design._details) if design._details else _stored_dense(design)),
    }


def _stored_details(details: Details) -> State:
    kind = next(name for name, kind in DETAILS.items() if type(details) is kind)
    rows = {"rows": fields_of(details.rows)} if isinstance(details, SparseDetails) else {}
    return {"details": fields_of(details) | rows, "kind": kind}


def _stored_dense(design: DesignData) -> State:
    """The pool may be huge, so the variances stand in for it. They and the experiment are lost if it has been
    changed."""
    precision, by_scenario, variances, experiment = design._precision, design._by_scenario, None, None
    with suppress(InputError):
        variances = precision.at_candidates
    with suppress(InputError):
        whole = design._experiment
        plain = {"extent": asdict(whole.extent), "effects": list(map(vars, whole.effects))}
        experiment = fields_of(whole) | plain | {"units": whole.units and fields_of(whole.units)}
        del experiment["potential"]
        experiment |= {"potential": _stored_potential(whole.potential)} if whole.potential else {}
    return {
        "precision": {
            "span": asdict(precision.span),
            "lift": precision.lift,
            "runs": precision.runs,
            "variances": variances,
            "at_outline": precision.at_outline,
            "constant": precision.constant,
        },
        "by_scenario": by_scenario
        and {"values": by_scenario.values, "bounds": by_scenario.bounds, "proven": by_scenario.proven},
        **(
            {"by_criterion": (each.names, each.weights, each.values, each.bounds)}
            if (each := design._by_criterion)
            else {}
        ),
        "units": design._units and fields_of(design._units),
        "scene": asdict(design._plot_data),
        **({} if design._from_an_earlier_release else {"experiment": experiment}),
    }


def _stored_potential(potential: PotentialTerms) -> State:
    terms = [([part._asdict() for part in term.parts], term.columns) for term in potential.terms]
    return fields_of(potential) | {"terms": terms, "effects": list(map(vars, potential.effects))}


def restored(state: State) -> State:
    """The fields of the design."""
    if state["format"] > FORMAT:
        raise InputError("This design was stored by a later release of phidesign. Upgrade to open it.")
    lacking = dict.fromkeys(("scope", "members", "over", "scenarios", "seed", "costing", "nuisance"))
    public, relaxation = lacking | {"layout": ()} | state["public"], state["relaxation"]
    if state["format"] < 4:
        listed = public["layout"] and public["bound"] > relaxation.bound
        argument = "whole blocks" if listed else "relaxation" if public["bound"] else "none"
        public["proof"] = Proof(argument, 0, public["status"] == Status.OPTIMAL)
    plain: State = {f"_{name}": state.get(name, default) for name, default in PLAIN.items()}
    each, experiment = state.get("by_scenario"), state.get("experiment")
    criteria = state.get("by_criterion")
    design = DesignData(
        **public | (_restored_details(state) if "details" in state else _restored_dense(state)),
        **plain,
        _units=Units(**units) if (units := state.get("units")) else None,
        _make_relaxation=lambda: relaxation,
        _by_criterion=criteria and ByCriterion(criteria[0], criteria[1], criteria[2], lambda: criteria[3]),
        _by_scenario=each
        and ByScenario(public["scenarios"], each["values"], lambda: each["bounds"], each["proven"]),
    )
    if state["format"] < 7 and design.layout:
        design = replace(design, _plot_data=replace(design._plot_data, blocks=_blocks_on_its_sheet(design)))
    if state["format"] == 6 and experiment:
        design = replace(design, _with_prior=bool(replace(design, _with_prior=True)._prior.any()))
    return fields_of(design)


def _restored_details(state: State) -> State:
    details = state["details"]
    rows = {"rows": SparseRows(**details["rows"])} if "rows" in details else {}
    return dense_parts(DETAILS[state["kind"]](**details | rows), state["public"]["value"])


def _restored_dense(state: State) -> State:
    experiment = state.get("experiment")
    return {
        "_from_an_earlier_release": "experiment" not in state,
        "_make_experiment": experiment and partial(_experiment, **experiment),
        "_precision": _precision(state["precision"]),
        "_plot_data": PlotData(**_with_factors(state["scene"])),
    }


def _with_factors(state: State) -> State:
    return state | {"factors": tuple(Factor(**factor) for factor in state["factors"])}


def _experiment(
    extent: State,
    effects: list[State],
    units: State | None = None,
    blocks: Any = (),
    potential: State | None = None,
    **rest: Any,
) -> Experiment:
    """Where only nested blocks were known, they stood in place of the units."""
    rest["units"] = Units(**units) if units else Units(blocks) if blocks else None
    rest["potential"] = _potential(**potential) if potential else None
    every = tuple(Effect(**effect) for effect in effects)
    return Experiment(extent=Extent(**_with_factors(extent)), effects=every, **rest)


def _potential(terms: list[Any], effects: list[State], **rest: Any) -> PotentialTerms:
    built = tuple(Term(tuple(Part(**part) for part in parts), columns) for parts, columns in terms)
    return PotentialTerms(terms=built, effects=tuple(Effect(**effect) for effect in effects), **rest)


def _precision(state: State) -> Precision:
    precision = Precision(
        Span(**state["span"]), state["lift"], state["runs"], None, None, state.get("constant")
    )
    precision.at_outline = state.get("at_outline", 0)
    if (variances := state["variances"]) is not None:
        variances.flags.writeable = False
        precision.at_candidates = variances
    return precision


def _blocks_on_its_sheet(design: DesignData) -> Integers:
    """Before format 7 a sheet numbered the blocks as it met them, and that sheet may be at the bench."""
    blocks = Units(design.layout).blocks.copy()
    with suppress(InputError):
        levels = zip(design._experiment.blocks, design.layout, strict=True)
        blocks += [[len(whole.sizes) - len(new.sizes)] for whole, new in levels]
    if not design._sheet:
        blocks[:, run_order(design.layout, len(design.indices), design._order_seed)] = blocks.copy()
    return blocks
