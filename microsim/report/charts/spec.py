"""The pieces that every chart is made of.

They are plain Vega-Lite, because building and checking Altair's objects would take longer than
drawing them. A user's names go only into data and domains, never into fields or expressions.
"""

import json
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from microsim.report.palette import INK, MUTED, RULE

Spec = dict[str, Any]
WIDTH, HEIGHT = 400, 220
DASHED = [4, 3]
STEPS_AXIS = {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 6}
FONT = "Arial, Helvetica, Liberation Sans, sans-serif"
_LINES = "split(datum.label, '\\n')"
_SHORT = "abs(datum.value) < 1000 ? datum.label : replace(format(datum.value, '~s'), 'G', 'bn')"
_LINE_HEIGHT, _LETTERS_ACROSS = 13, 56
_TEXT = {"labelFontSize": 11.5, "titleFontSize": 11.5, "labelColor": INK, "titleColor": MUTED}
_TEXT |= {"titleFontWeight": "normal", "labelLimit": 0}
_CONFIG = {
    "font": FONT,
    "view": {"stroke": None},
    "axis": _TEXT | {"gridColor": RULE, "domain": False, "ticks": False, "labelPadding": 6},
    "axisQuantitative": {"tickCount": 5, "labelSeparation": 4},
    "axisXQuantitative": {"labelExpr": _SHORT, "labelFlush": False},
    "legend": _TEXT | {"orient": "bottom", "offset": 12, "symbolOpacity": 1, "rowPadding": 4},
    "text": {"color": INK, "fontSize": 11, "lineBreak": "\n"},
    "title": {"anchor": "start", "frame": "bounds", "fontSize": 13, "color": INK, "offset": 10},
}


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    caption: str
    """How to read it. With the title, it stands in for the picture where that is not seen."""
    spec: Spec
    is_wide: bool = False

    @property
    def can_stretch(self) -> bool:
        """A map cannot."""
        return self.spec["autosize"]["type"] == "fit-x"

    def titled(self) -> Spec:
        """To stand alone, as in a paper."""
        title = folded(self.title, _LETTERS_ACROSS).split("\n")
        return self.spec | {"title": title, "description": f"{self.title}. {self.caption}"}


def chart(*layers: Spec | None, height: float = HEIGHT) -> Spec:
    """Its width includes the axes, and its height does not."""
    return {
        "layer": [each for each in layers if each],
        "width": WIDTH,
        "height": height,
        "autosize": {"type": "fit-x", "contains": "padding"},
        "padding": {"left": 2, "right": 8, "top": 6, "bottom": 4},
        "config": _CONFIG,
    }


def layer(rows: pd.DataFrame, mark: str, style: Spec | None = None, **encoding: Any) -> Spec:
    """A column "tip" is what each mark says when it is pointed at or read aloud."""
    tips = {k: {"field": "tip", "type": "nominal"} for k in ("tooltip", "description")}
    return {
        "data": {"values": json.loads(rows.to_json(orient="records", double_precision=15))},
        "mark": {"type": mark, "aria": "tip" in rows} | (style or {}),
        "encoding": encoding | (tips if "tip" in rows else {}),
    }


def amount(field: str, title: str | None = None, **scale: Any) -> Spec:
    found: Spec = {"field": field, "type": "quantitative"} | ({"scale": scale} if scale else {})
    if title is None:
        return found
    return found | {"title": textwrap.wrap(title, 44) if len(title) > 44 else title}


def whole(field: str, title: str, **scale: Any) -> Spec:
    """An axis of years or beds."""
    return amount(field, title, nice=False, **scale) | {"axis": {"tickMinStep": 1, "format": ",d"}}


def upto(field: str) -> Spec:
    return {"field": field}


def rule_at(channel: str, value: float, label: str = "") -> list[Spec]:
    """A plain line or, with a label, a dashed one."""
    at, place = pd.DataFrame({"at": [value], "text": [label]}), {channel: amount("at")}
    line = layer(at, "rule", {"color": MUTED} | ({"strokeDash": DASHED} if label else {}), **place)
    corner = {"y": 0, "align": "center"} if channel == "x" else {"x": "width", "align": "right"}
    style = corner | {"dy": -4, "baseline": "bottom", "color": MUTED}
    return [line, layer(at, "text", style, text=upto("text"), **place)] if label else [line]


def columns_taken(text: str) -> int:
    """Its length, with a Chinese, Japanese or Korean letter counted as two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def folded(name: str, width: int = 26) -> str:
    """On several lines. Nothing is cut, since long names may differ only at their ends."""
    lines = [""]
    width = width * len(name) // columns_taken(name) if name else width
    for word in re.findall(r"[^\s_.]*[\s_.]?", name):
        for piece in (word[k : k + width] for k in range(0, len(word), width)):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def rows_axis(labels: Iterable[str]) -> Spec:
    """For a column "label", from the top down."""
    centred = {"expr": f"(1 - length({_LINES})) * {_LINE_HEIGHT / 2}"}
    return {"field": "label", "type": "nominal", "title": None} | {
        "scale": {"domain": list(dict.fromkeys(labels))},
        "axis": {"labelExpr": _LINES, "labelLineHeight": _LINE_HEIGHT, "labelOffset": centred},
    }


def rows_height(labels: Iterable[str], least: float = 26) -> float:
    distinct = set(labels)
    lines = max(label.count("\n") + 1 for label in distinct)
    return len(distinct) * max(least, lines * _LINE_HEIGHT + 8)


def key(field: str, colours: Mapping[str, str], title: str | None = None, **legend: Any) -> Spec:
    """Colour, with a legend that fits a phone."""
    longest = max(map(columns_taken, colours))
    columns = max(min(len(colours), _LETTERS_ACROSS // (longest + 5)), 1)
    if longest > _LETTERS_ACROSS // 2:
        labels = json.dumps([folded(name, 42).split("\n") for name in colours], ensure_ascii=False)
        legend |= {"labelExpr": f"{labels}[datum.index]", "labelBaseline": "middle"}
    return {"field": field, "type": "nominal", "title": title} | {
        "scale": {"domain": list(colours), "range": list(colours.values())},
        "legend": {"columns": columns} | legend,
    }


def by_strategy(colours: Mapping[str, str], names: Iterable[str], *, legend: bool = True) -> Spec:
    found = key("strategy", {name: colours[name] for name in names})
    return found if legend else found | {"legend": None}


def side_by_side(names: Sequence[str], field: str = "strategy") -> Spec:
    return {"field": field, "type": "nominal", "scale": {"domain": list(names)}}


def lines(rows: pd.DataFrame, x: Spec, y: Spec, colour: Spec, **style: Any) -> list[Spec]:
    """With unseen points along them, to carry the tips."""
    style = {"strokeWidth": 2, "strokeJoin": "round"} | style
    return [
        layer(rows.drop(columns="tip"), "line", style, x=x, y=y, color=colour),
        layer(rows, "square", {"size": 90, "opacity": 0}, x=x, y=y),
    ]


def tips(rows: pd.DataFrame, say: Callable[[Any], str]) -> pd.DataFrame:
    return rows.assign(tip=[say(row) for row in rows.itertuples()])
