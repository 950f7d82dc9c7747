"""What a heading in another tool's results means: a cost or which effect, and of which strategy."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from microsim.analyses.uncertainty.imported.units import CURRENCY, scale_of_heading
from microsim.inputs.reading.columns.cells import words

_KINDS = {
    "cost": r"costs?",
    "qalys": r"qalys?|qale|quality[ _.-]adjusted[ _.-]life[ _.-]?years?",
    "dalys": r"dalys?",
    "life_years": r"life[ _.-]?years?|ly[sg]?",
    "effect": r"effects?|effectiveness|effs?",
}
_PLAIN = (
    r"totals?|tot|mean|average|expected|lifetime|net|in|gained|averted|avoided|lost|loss|prices"
)
_INCREMENTAL = r"incr?|increment(?:al)?|diff(?:erence)?|delta|δ|additional|vs|versus"
_UNDISCOUNTED = r"(?:un|non|not)[ _.-]?disc(?:ounted)?|(?:no|without)[ _.-]discount(?:ing)?"
_DISCOUNTED = r"disc(?:ounted)?(?: at [\d.]+ ?%)?|present value|n?pv"
_NOT_THE_MEAN = (
    r"\b(sd|se|std|ci|cri|lower|upper|lcl|ucl|min|max|median|variance|percentile|standard|ratio"
    r"|per (qaly|daly|ly|life)|saved|savings?)\b"
)
_GAP = r"[\s_.:-]+"


@dataclass(frozen=True)
class ResultColumn:
    heading: str
    kind: str
    """Either "cost" or a kind of effect."""
    strategy: str = ""
    """In a wide table."""
    discounted: bool | None = None
    incremental: bool = False
    form: str = ""
    """Any other words, which tell it from columns of the same kind."""
    qualified: bool = False
    """Whether it has words that were not understood, as in "Cost (drug)"."""

    @property
    def role(self) -> str:
        return "cost" if self.kind == "cost" else "effect"

    @property
    def family(self) -> "ResultColumn":
        """What it shares with the same column of every other strategy."""
        return replace(self, heading="", strategy="")


def kind_named_in(text: str) -> str | None:
    """A named effect outranks "effect", as in "Effect (DALYs)"."""
    return next((k for k, each in _KINDS.items() if re.search(rf"\b({each})\b", words(text))), None)


def long_column(heading: str) -> ResultColumn | None:
    """For a heading that names no strategy, such as "Total discounted cost (£000)"."""
    discounted, text = _discounting(scale_of_heading(heading)[1])
    text = re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", re.sub(CURRENCY, " ", text, flags=re.I))
    outside, _, inside = re.sub(r"[\[,]", "(", text).partition("(")
    known = rf"\b({_PLAIN}|{_INCREMENTAL}|\d+)\b"
    stem = " ".join(re.sub(rf"\b({_PLAIN}|{_INCREMENTAL})\b", "", words(outside)).split())
    kind = next((kind for kind, each in _KINDS.items() if re.fullmatch(each, stem)), None)
    if kind is None or re.search(_NOT_THE_MEAN, words(inside.replace("/", " per "))):
        return None
    if kind == "effect" and kind_named_in(inside) != "cost":
        kind = kind_named_in(inside) or kind
    rest = re.sub(rf"{known}|\b({_KINDS[kind]})\b", "", words(inside)).strip()
    incremental = bool(re.search(rf"\b({_INCREMENTAL})\b", words(text)))
    return ResultColumn(heading, kind, "", discounted, incremental, qualified=bool(rest))


def is_unexplained(heading: str) -> bool:
    """Whether it is neither a known cost or effect, nor a spread, a ratio or an increment."""
    known = rf"{_NOT_THE_MEAN}|\b({_INCREMENTAL}|{_UNDISCOUNTED})\b"
    return long_column(heading) is None and not re.search(known, words(heading))


def wide_columns(headings: Sequence[str], stems: Mapping[str, str]) -> list[list[ResultColumn]]:
    """The columns that name a strategy, in each way of writing them. The likeliest way is first.

    `stems` gives the user's own word for "cost" or "effect".
    """
    kinds = dict(_KINDS)
    for role, stem in stems.items():
        kinds = {k: each for k, each in kinds.items() if (k == "cost") != (role == "cost")}
        kinds[role if role == "cost" else kind_named_in(stem) or role] = re.escape(stem)
    letters = {"cost": "c", "effect": "e"}
    stem = "(?P<stem>(?:(?P<form>{plain}){gap})?(?:{kinds})(?:{gap}(?:gained|averted|lost))?)"
    ways = (
        (kinds, stem + r"[\s_.:(\[-]+(?P<name>.+?)"),
        (kinds, r"(?P<name>.+?)[\s_.:(\[-]+" + stem + r"[)\]]?"),
        (kinds, stem + r"(?P<name>\d+|(?-i:(?<=[a-z])[A-Z]).*)"),
        (letters, r"(?P<stem>(?P<form>){kinds})(?:[._]|(?=\d))(?P<name>.+)"),
    )
    plain = {each: _without_units(each) for each in headings}
    # One strategy may be a drug at a discounted price. Discounting would apply to every one.
    names = {
        re.sub("|".join(kinds.values()), "", rest.lower())
        for flag, rest in map(_discounting, plain.values())
        if flag is not None
    }
    discounts = len(names) > 1
    found = []
    for spellings, way in ways:
        columns = (_wide_column(h, text, way, spellings, discounts) for h, text in plain.items())
        found.append([each for each in columns if each])
    return found


def _wide_column(
    heading: str, text: str, way: str, kinds: Mapping[str, str], discounts: bool
) -> ResultColumn | None:
    discounted, text = _discounting(text) if discounts else (None, text)
    text = re.sub(r"[(\[][ ,]*[)\]]", "", text).strip(" _.,:-")
    for kind, spelling in kinds.items():
        pattern = way.format(plain="total|mean", gap=_GAP, kinds=spelling)
        if found := re.fullmatch(pattern, text, re.I):
            name = found["name"]
            if name.count(")") + name.count("]") > name.count("(") + name.count("["):
                name = re.sub(r"[)\]]", "", name, count=1)
            return ResultColumn(heading, kind, name, discounted, form=(found["form"] or "").lower())
    return None


def _without_units(heading: str) -> str:
    def less_units(text: str) -> str:
        text = scale_of_heading(text)[1]
        text = re.sub(rf"[(\[] *(?:\d{{4}} )?{CURRENCY} *[)\]]|[£$€]", "", text, flags=re.I)
        return re.sub(r" *[(\[] *[)\]]", "", text).strip()

    # In "Cost (k)" or "Cost (k) (£000)", with nothing else to name it, k is a strategy.
    named = re.fullmatch(r"(\w+ ?[(\[][a-z]{1,2}[)\]])(.*)", heading, re.I)
    return named[1] if named and not less_units(named[2]) else less_units(heading)


def column_of_one_role(heading: str, role: str) -> ResultColumn:
    """In a file of costs alone or effects alone, where a heading need only be the name."""
    columns = [each for way in wide_columns([heading], {}) for each in way]
    kind = next((each.kind for each in columns if each.role == role), role)
    strategy = columns[0].strategy if columns else _without_units(heading) or heading
    return ResultColumn(heading, kind, strategy)


def _discounting(text: str) -> tuple[bool | None, str]:
    for discounted, pattern in ((False, _UNDISCOUNTED), (True, _DISCOUNTED)):
        rest, count = re.subn(rf"(?<![a-z])(?:{pattern})(?![a-z])[ _.]?", "", text, flags=re.I)
        if count:
            return discounted, rest
    return None, text


def derived_from_others(names: Sequence[str]) -> list[str]:
    """Such as "B vs A" or "B_incremental", beside "A" and "B"."""
    known = {words(each) for each in names}
    marks = rf"{_INCREMENTAL}|sd|se|lower|upper"

    def is_derived(name: str) -> bool:
        plain = words(re.sub(r"\s[-\u2013\u2212]\s", " minus ", name))
        rest = " ".join(re.sub(rf"\b({marks})\b", " ", plain).split())
        pair = re.split(r" (?:vs|versus|v|minus) ", re.sub(rf"^({marks}) ", "", plain))
        return (rest != plain and rest in known) or (len(pair) == 2 and known >= set(pair))

    return [each for each in names if is_derived(each)]


def is_a_loss(text: str) -> bool:
    """Whether less of this effect is better."""
    plain = words(text)
    health = rf"{_KINDS['qalys']}|{_KINDS['life_years']}|life"
    lost = rf"({health}) (lost|loss|losses)|(lost|loss of) ({health})"
    is_burden = re.search(rf"\b(dalys?|ylls?|ylds?|{lost})\b", plain)
    return bool(is_burden) and not _is_prevented(plain)


def may_be_a_harm(text: str) -> bool:
    harms = r"\b(deaths?|mortality|events?|cases|strokes?|admissions|infections|lost)\b"
    return bool(re.search(harms, words(text))) and not _is_prevented(words(text))


def _is_prevented(plain: str) -> bool:
    return bool(re.search(r"\b(averted|avoided|prevented|saved|gained|free|negative|neg)\b", plain))
