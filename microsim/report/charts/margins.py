"""Brings back any words that run off the side of a chart.

In fitting a chart to a width, Vega takes no account of its title, or of a legend below it.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

_MARGIN = 2
_TRANSLATE = re.compile(r"translate\(([^,]+),")
_SHARE_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Span(NamedTuple):
    """In pixels from the left of the chart."""

    left: float
    right: float


def keep_words_inside(svg: Element) -> None:
    """For a chart whose text has its lengths. A legend moves left, and then the chart widens."""
    width = float(svg.attrib["width"])
    for element, x in list(_placed(svg)):
        if "role-legend" in element.get("class", "").split():
            _move_legend(element, x, width)
    spans = list(_spans(svg))
    left = math.floor(min([0, *(each.left for each in spans)]))
    right = math.ceil(max([width, *(each.right + _MARGIN for each in spans)]))
    svg.set("width", str(right - left))
    svg.set("viewBox", f"{left} 0 {right - left} {svg.attrib['height']}")
    if (background := svg.find("rect")) is not None:
        background.attrib.update(x=str(left), width=str(right - left))


def _move_legend(legend: Element, x: float, width: float) -> None:
    right = max((each.right for each in _spans(legend, x)), default=0)
    start = x + _shift(legend[0])
    move = min(right + _MARGIN - width, start - _MARGIN)
    if move > 0:
        legend.set("transform", f"translate({-move:.1f},0)")


def _spans(root: Element, origin: float = 0) -> Iterator[Span]:
    """Of each line of text that is shown and level."""
    for element, x in _placed(root, origin):
        is_level = "rotate" not in element.get("transform", "")
        if "textLength" in element.attrib and is_level and element.get("opacity") != "0":
            length = float(element.attrib["textLength"])
            left = x - length * _SHARE_BEFORE_ANCHOR[element.get("text-anchor", "start")]
            yield Span(left, left + length)


def _placed(element: Element, origin: float = 0) -> Iterator[tuple[Element, float]]:
    """It and all within it, each with how far right it has been moved."""
    x = origin + _shift(element)
    yield element, x
    for child in element:
        yield from _placed(child, x)


def _shift(element: Element) -> float:
    found = _TRANSLATE.match(element.get("transform", ""))
    return float(found[1]) if found else 0
