"""Optimal experimental design for any Φ_p criterion, with a proof of how good each design is."""

from ._api.compare import compare
from ._api.evaluate import evaluate
from ._api.grid import grid
from ._api.model_matrix import model_matrix
from ._api.phi import phi
from ._api.randomized_exchange import randomized_exchange
from ._api.read_table import read_table
from ._api.relax import relax
from ._api.select import select
from ._api.simplex import simplex
from ._api.sweep import sweep
from ._base.errors import InputError, InputTypeError, PhiDesignWarning
from ._base.native import instruction_set
from ._base.status import Status
from ._candidates.structured.edges import Edges
from ._candidates.structured.kernel import Kernel
from ._factors.space import Mixture, Range, Space
from ._limits.budget_and_quota import Budget, Quota
from ._models.glm import GLM
from ._models.nonlinear.model import Nonlinear
from ._models.scenarios import Scenarios
from ._problem.aims.named import ESP, Alias
from ._problem.blocks import Blocks
from ._results.comparison import Comparison
from ._results.design import Design
from ._results.exchange import ExchangeResult, ExchangeTrace
from ._results.model import ModelMatrix
from ._results.proof import Proof
from ._results.relaxation import Relaxation
from ._results.sweep import Sweep
from ._rounding.parameters import ExchangeParameters

__version__ = "0.2.0"

__all__ = [
    "ESP",
    "GLM",
    "Alias",
    "Blocks",
    "Budget",
    "Comparison",
    "Design",
    "Edges",
    "ExchangeParameters",
    "ExchangeResult",
    "ExchangeTrace",
    "InputError",
    "InputTypeError",
    "Kernel",
    "Mixture",
    "ModelMatrix",
    "Nonlinear",
    "PhiDesignWarning",
    "Proof",
    "Quota",
    "Range",
    "Relaxation",
    "Scenarios",
    "Space",
    "Status",
    "Sweep",
    "compare",
    "evaluate",
    "grid",
    "instruction_set",
    "model_matrix",
    "phi",
    "randomized_exchange",
    "read_table",
    "relax",
    "select",
    "simplex",
    "sweep",
]

# Pickles and tracebacks then name a class or a function by its public path, which is the one that stays.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__
