"""Draws a chart once, here, so that the page needs no script to show it."""

import re
from xml.etree import ElementTree

import vl_convert

from microsim.report.charts.lettering import SPACER, pin_lengths, with_spacers
from microsim.report.charts.margins import keep_words_inside
from microsim.report.charts.spec import Spec

_UNUSED = ("class", "role", "aria-roledescription", "aria-hidden")
_LONG_DECIMAL = re.compile(r"(\.\d\d)\d+(?![\de])")


def draw(spec: Spec, prefix: str, label: str) -> str:
    """SVG to set in a page. `prefix` keeps its ids apart from those of other charts there."""
    root = _drawn(spec, allowed_urls=[])
    for element in list(root.iter()):
        for name, value in list(element.attrib.items()):
            if name in _UNUSED:
                del element.attrib[name]
            elif name in ("d", "transform"):
                element.set(name, _LONG_DECIMAL.sub(r"\1", value))
            elif name == "id":
                element.set(name, f"{prefix}-{value}")
            elif name in ("fill", "stroke", "clip-path"):
                element.set(name, value.replace("url(#", f"url(#{prefix}-"))
        # A browser shows a mark's title as its tooltip.
        if (tip := element.attrib.pop("aria-label", None)) and element.tag != "g":
            ElementTree.SubElement(element, "title").text = tip
    root.attrib.update({"role": "img", "aria-label": label})
    return _written(root)


def svg_file(spec: Spec) -> str:
    """SVG that stands alone."""
    root = _drawn(spec, allowed_urls=None)
    root.set("xmlns", "http://www.w3.org/2000/svg")
    return _written(root)


def _drawn(spec: Spec, allowed_urls: list[str] | None) -> ElementTree.Element:
    svg = vl_convert.vegalite_to_svg(with_spacers(spec), allowed_base_urls=allowed_urls)
    root = ElementTree.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    pin_lengths(root)
    keep_words_inside(root)
    return root


def _written(root: ElementTree.Element) -> str:
    return ElementTree.tostring(root, "unicode").replace(SPACER, "")
