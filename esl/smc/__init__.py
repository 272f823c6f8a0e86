"""Sequential Monte Carlo. It knows nothing of cells or drugs.

A sampler is a generator of snapshots: iterate to watch it, and stop iterating to stop it.
"""

from esl.smc.data_splitting import sample_by_data_splitting
from esl.smc.distributions import Histogram, Triangular, Uniform
from esl.smc.guided import sample_guided
from esl.smc.target import SamplingError, Snapshot, Target

__all__ = [
    "Histogram",
    "SamplingError",
    "Snapshot",
    "Target",
    "Triangular",
    "Uniform",
    "sample_by_data_splitting",
    "sample_guided",
]
