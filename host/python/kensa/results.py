"""What a pipeline's passes reported, as a terminal and a notebook show it."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass, field

from kensa.reports import Report, report_of

FRAME_PIXELS = 640


@dataclass(repr=False)
class Result(Report):
    """A report, with the pass that made it. It prints as the command prints it."""

    name: str = ""
    seconds: float = field(default=0.0, compare=False)
    params: dict[str, str] = field(default_factory=dict)
    """The pass's parameters, with their defaults filled in."""
    text: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return self.text.rstrip()


def result_of(result: str, text: str) -> Result:
    data = json.loads(result)
    about = {"name": data["pass"], "seconds": data["seconds"], "params": data["params"]}
    return Result(**vars(report_of(data)), **about, text=text)


def framed(page: str) -> str:
    """A whole page inside another, with no way to restyle or reach it."""
    # Without a base, the page's links to its own sections would load the notebook's address.
    page = page.replace("<head>", "<head><base href='about:srcdoc'>", 1)
    style = f"width:100%;height:{FRAME_PIXELS}px;border:0"
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
