"""Keeps a chart's words within the room that its layout left for them, in any font.

Vega lays a chart out in the fonts of this machine, and the reader's may be wider. So each line of
text is given the length that Vega measured, and a browser narrows or widens its letters to fit.
"""

import json
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import vl_convert

from microsim.report.charts.spec import FONT, Spec, columns_taken

SPACER = "\ufdd0"
"""No font has this character. It takes up room in the layout, and is never shown."""


class Line(NamedTuple):
    text: str
    font: str = FONT
    size: float = 11
    weight: str = "normal"


def with_spacers(spec: Spec) -> Spec:
    """Makes room for letters that no font here has, such as Japanese on a bare server."""
    text = json.dumps(spec, ensure_ascii=False)
    letters = {each for each in set(text) if not each.isascii() and not unicodedata.combining(each)}
    widths = _widths(map(Line, [SPACER, *letters]))
    unknown = [each for each in letters if widths[Line(each)] == widths[Line(SPACER)]]
    # How wide a missing letter is depends on the machine's fonts.
    in_a_column = Line(SPACER).size / 2 / widths[Line(SPACER)]
    spaced = {ord(k): k + SPACER * (round(columns_taken(k) * in_a_column) - 1) for k in unknown}
    return json.loads(text.translate(spaced))


def pin_lengths(svg: Element) -> None:
    _split_lines(svg)
    lines = {each: _line_of(each) for each in svg.iter("text") if each.text}
    widths = _widths(lines.values())
    for element, line in lines.items():
        element.set("textLength", f"{widths[line]:.1f}")
        element.set("lengthAdjust", "spacingAndGlyphs")


def _split_lines(svg: Element) -> None:
    """Makes each line a <text> of its own, since not every browser fits a <tspan> to a length."""
    for parent in list(svg.iter("g")):
        parent[:] = [line for child in parent for line in _lines_in(child)]


def _lines_in(element: Element) -> list[Element]:
    if element.tag != "text" or len(element) == 0:
        return [element]
    lines, down = [], 0.0
    for span in element:
        down += float(span.get("dy", 0))
        line = Element("text", element.attrib, y=f"{down:g}")
        line.text = span.text
        lines.append(line)
    return lines


def _line_of(text: Element) -> Line:
    return Line(
        text.text or "",
        text.attrib["font-family"],
        float(text.attrib["font-size"].removesuffix("px")),
        text.get("font-weight", "normal"),
    )


def _widths(lines: Iterable[Line]) -> dict[Line, float]:
    """In pixels. Vega tells them only by drawing a box as wide as each line."""
    distinct = list(dict.fromkeys(lines))
    fields = {"text": "text", "font": "font", "fontSize": "size", "fontWeight": "weight"}
    lettered = {channel: {"field": field} for channel, field in fields.items()}
    as_wide = {"width": {"signal": "datum.bounds.x2 - datum.bounds.x1"}}
    ruler = {
        "data": [{"name": "lines", "values": [line._asdict() for line in distinct]}],
        "marks": [
            {
                "type": "text",
                "name": "set",
                "from": {"data": "lines"},
                "encode": {"enter": lettered},
            },
            {"type": "rect", "from": {"data": "set"}, "encode": {"enter": as_wide}},
        ],
    }
    _, boxes = vl_convert.vega_to_scenegraph(ruler)["scenegraph"]["items"][0]["items"]
    return {line: box["width"] for line, box in zip(distinct, boxes["items"], strict=True)}
