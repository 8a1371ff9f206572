"""Factors, their coding, designs, and the quality of a design."""

import lazy_loader

__all__ = [
    "Aliasing",
    "Design",
    "DesignError",
    "Factor",
    "Quality",
    "aliases",
    "box_behnken",
    "central_composite",
    "d_optimal",
    "definitive_screening",
    "design_quality",
    "extreme_vertices",
    "fractional_factorial",
    "full_factorial",
    "latin_hypercube",
    "plackett_burman",
    "simplex_centroid",
    "simplex_lattice",
    "space_filling",
    "split_plot",
]

# __init__.pyi says where each name lives. Its module is imported on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
