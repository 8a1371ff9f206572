"""Campaigns: runs of any simulator. `Campaign` is public, and the rest is its machinery.

A *job* (`function`, `program`, `jobs`) says how to turn points into results. A `solver` runs it,
in a `worker` process unless it is a built-in, and gives every run a status. `local` and `cluster`
keep solvers busy, and the `store` records what they finish. `bulk` is a short cut for a
built-in simulator whose runs need not be recorded.

`keeper`, `serve`, `function`, `program` and `sources` import no heavy library, so that a worker
starts at once.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from pipelines.campaign.campaign import Campaign

__all__ = ["Campaign"]

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"campaign": __all__})
