"""Reduce and adjust gravity base networks.

The names in ``__all__`` are the public API; the modules beneath are not. Each is imported when first used.
"""

import importlib
from typing import TYPE_CHECKING

from netadj.messages import Message, NetadjError, Severity
from netadj.settings import Settings
from netadj.version import __version__

__all__ = [
    "AbsoluteValues",
    "Adjustment",
    "Batch",
    "Calibration",
    "Changes",
    "Comparison",
    "Gradients",
    "Message",
    "NetadjError",
    "Plan",
    "Publication",
    "Reduction",
    "Settings",
    "Severity",
    "Tides",
    "__version__",
    "adjust",
    "calibrate",
    "changes",
    "combine_absolute",
    "compare",
    "fit_gradient",
    "plan",
    "predict_tide",
    "publish",
    "read_table",
    "reduce",
    "review",
    "run_batch",
    "write_example",
]

if TYPE_CHECKING:
    from netadj.jobs.absolute.job import AbsoluteValues, combine_absolute
    from netadj.jobs.adjust.job import adjust
    from netadj.jobs.adjust.result import Adjustment
    from netadj.jobs.batch.job import Batch, run_batch
    from netadj.jobs.calibrate.job import Calibration, calibrate
    from netadj.jobs.changes.job import changes
    from netadj.jobs.changes.result import Changes
    from netadj.jobs.compare.job import Comparison, compare
    from netadj.jobs.example.job import write_example
    from netadj.jobs.gradient.job import Gradients, fit_gradient
    from netadj.jobs.output.reading_back import read_table
    from netadj.jobs.plan.job import plan
    from netadj.jobs.plan.result import Plan
    from netadj.jobs.publish.job import Publication, publish
    from netadj.jobs.reduce import Reduction, reduce
    from netadj.jobs.review.job import review
    from netadj.jobs.tide import Tides, predict_tide
else:
    _MODULES = {
        "absolute.job": ("AbsoluteValues", "combine_absolute"),
        "adjust.result": ("Adjustment",),
        "adjust.job": ("adjust",),
        "calibrate.job": ("Calibration", "calibrate"),
        "changes.job": ("changes",),
        "changes.result": ("Changes",),
        "compare.job": ("Comparison", "compare"),
        "example.job": ("write_example",),
        "gradient.job": ("Gradients", "fit_gradient"),
        "plan.job": ("plan",),
        "plan.result": ("Plan",),
        "publish.job": ("Publication", "publish"),
        "reduce": ("Reduction", "reduce"),
        "review.job": ("review",),
        "tide": ("Tides", "predict_tide"),
        "output.reading_back": ("read_table",),
        "batch.job": ("Batch", "run_batch"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"netadj.jobs.{module}"), name)
        raise AttributeError(f"module 'netadj' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
