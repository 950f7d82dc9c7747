"""Draws a chart once, here, so that the page needs no script to show it."""

import re
from xml.etree import ElementTree

import vl_convert

from microsim.report.charts.spec import Spec

_UNUSED = ("class", "role", "aria-roledescription", "aria-hidden")
_LONG_DECIMAL = re.compile(r"(\.\d\d)\d+(?![\de])")


def draw(spec: Spec, prefix: str, label: str) -> str:
    """SVG to set in a page. `prefix` keeps its ids apart from those of other charts there."""
    root = ElementTree.fromstring(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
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
    return ElementTree.tostring(root, "unicode")
