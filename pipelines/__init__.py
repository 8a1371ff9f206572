"""Studies, tables in and out, campaigns, optimisation, and the command line."""

import sys

import lazy_loader

from pipelines.namesakes import admit_namesakes

__all__ = [
    "Campaign",
    "UsageError",
    "calibrate",
    "compare_seasons",
    "describe_weather",
    "export",
    "fit",
    "init",
    "list_examples",
    "load_study",
    "load_weather",
    "optimize",
    "plan",
    "predict",
    "read_table",
    "run",
    "save",
    "season",
    "select",
    "simulate",
    "solve_wheel",
    "write_table",
]

admit_namesakes(sys.path, theirs_first=False)

# __init__.pyi says where each name lives. Its module is imported on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
