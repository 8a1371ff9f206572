"""Physics, and the protocol by which any simulator joins the pipeline."""

import lazy_loader

__all__ = [
    "Input",
    "InputError",
    "Output",
    "Simulator",
    "Transient",
    "Weather",
    "Wheel",
    "builtin",
    "follow",
]

# __init__.pyi says where each name lives. Its module is imported on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
