"""Puts the page together."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import Any

import jinja2
from markupsafe import Markup, escape

from microsim.errors import warn
from microsim.report.charts.spec import Figure
from microsim.report.charts.svg import draw
from microsim.report.layout import Block, Section, report_of
from microsim.report.page import methods
from microsim.report.stored_result import StoredResult
from microsim.version import __version__

_WIDE, _NARROW = 835, 380


@dataclass(frozen=True)
class Picture:
    figure: Figure
    svg: Markup
    on_a_phone: Markup | None
    """A wide chart is drawn twice, since shrinking it would shrink its words."""


def page(sources: Sequence[StoredResult], unfinished: Sequence[str] = ()) -> str:
    first, numbers = sources[0], count()
    leading = report_of(first.kind_name)
    sections = []
    for source in sources:
        for section in report_of(source.kind_name).sections:
            blocks = list(_drawn(source, section, numbers))
            own = " ".join(
                say(source)
                for say in (methods.setting, methods.changes)
                if say(source) != say(first)
            ).strip()
            sections += [(section.title, own, _in_rows(blocks))] if blocks else []
    said = [each for source in sources for each in report_of(source.kind_name).findings(source)]
    if first.kind_name == "run" and "ledger" not in first.about["stages"]:
        # With no prices, what an analysis finds says more than the run does.
        said = [*said[1:], said[0]]
    cautions = methods.disagreements(sources)
    cautions += [
        f"The {name} in this folder did not finish, and is left out." for name in unfinished
    ]
    cautions += dict.fromkeys(each for source in sources for each in source.about["cautions"])
    return _template().render(
        title=first.about["question"] or _plain_title(first),
        name=first.about["scenario"],
        changes=methods.changes(first),
        said=said,
        setting=methods.setting(first),
        cards=leading.cards(first),
        overview=list(leading.overview(first)),
        cautions=cautions,
        sections=sections,
        models=_models(sources),
        read=methods.tables_read(sources),
        sources=sources,
        version=__version__,
    )


def _plain_title(source: StoredResult) -> str:
    if source.kind_name == "validate":
        return "Do the models give the published figures?"
    return f"Results for {source.about['scenario']}" if source.about["scenario"] else "Results"


def _drawn(
    source: StoredResult, section: Section, numbers: Iterator[int]
) -> Iterator[Block | Picture]:
    """A part that cannot be drawn leaves a gap that says so, and the rest stands."""
    blocks: list[Block] = []
    for maker in section.makers:
        try:
            blocks.extend(maker(source))
        except Exception as error:
            blocks.append(_gap(section, error))
    for block in _filling_rows(blocks):
        try:
            yield _picture(block, next(numbers)) if isinstance(block, Figure) else block
        except Exception as error:
            yield _gap(section, error)


def _gap(section: Section, error: Exception) -> str:
    warn(f'Part of "{section.title}" is missing from the report: {error!r:.300}')
    return "Part of this section could not be drawn. The stored tables are not affected."


def _filling_rows(blocks: list[Block]) -> Iterator[Block]:
    """Charts go in pairs, and one that is left over takes the whole width."""
    for are_paired, same in groupby(blocks, lambda k: isinstance(k, Figure) and not k.is_wide):
        *rest, last = same
        if isinstance(last, Figure) and are_paired and len(rest) % 2 == 0:
            last = replace(last, is_wide=last.can_stretch)
        yield from (*rest, last)


def _picture(figure: Figure, number: int) -> Picture:
    label = f"{figure.title}. {figure.caption}"
    if not figure.is_wide:
        return Picture(figure, Markup(draw(figure.spec, f"c{number}", label)), None)
    wide, narrow = (
        Markup(draw(figure.spec | {"width": width}, f"c{number}-{width}", label))
        for width in (_WIDE, _NARROW)
    )
    return Picture(figure, wide, narrow)


def _in_rows(blocks: Iterable[Block | Picture]) -> list[tuple[bool, list[Any]]]:
    return [(k, list(same)) for k, same in groupby(blocks, lambda each: isinstance(each, Picture))]


def _models(sources: Sequence[StoredResult]) -> list[dict[str, Any]]:
    """The methods and inputs, once for each set of results that shares them."""
    alike: dict[str, list[StoredResult]] = {}
    for source in (each for each in sources if "stages" in each.about):
        marks = [source.about[k] for k in ("scenario", "inputs", "tables", "perspective", "effect")]
        alike.setdefault(repr(marks), []).append(source)
    return [
        {
            "of": ", ".join(each.about["command"] for each in same) if len(alike) > 1 else "",
            "methods": methods.methods(same[0], same),
            "inputs": methods.inputs_of(same[0]),
        }
        for same in alike.values()
    ]


def _breakable(text: str) -> Markup:
    """Lets a long name fold after an underscore."""
    return Markup("<wbr>").join(map(escape, re.split(r"(?<=_)", str(text))))


def _true_minus(text: str) -> str:
    """A line can break after a hyphen, and leave a saving looking like a cost."""
    return re.sub(r"(?<![^\s(])-(?=[£€$¥]?\d)", "\N{MINUS SIGN}", text)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("microsim.report.page", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(breakable=_breakable, minus=_true_minus)
    return environment.get_template("template.html")
