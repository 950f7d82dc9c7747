"""Scales such as "£000" and "per 1,000 patients", in a heading, a title or a note."""

import re

from microsim.errors import UserError
from microsim.inputs.reading.columns.numerals import stated_scale

CURRENCY = (
    r"(?:(?:US|AU?|CA?|NZ)?\$|[£€¥₹]|(?<![a-z])(?:gbp|usd|eur|aud|cad|nzd|chf|sek|nok|dkk|jpy|cny"
    r"|inr|pounds|dollars|euros?|yen)(?![a-z]))"
)
YEARS_IN = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12}
_ZEROS = r"(?:1[,. ]?|['\u2018\u2019,])?"
# For each factor, the words that say it anywhere, and the signs that need a currency or brackets.
_SPELLINGS = {
    1e9: (r"billions?|milliards?|milliarden|mrd", r"bn|(?<=[£$€])b"),
    1e6: (
        r"million(?:s|en)?|millones|milioni|miljoen|mio|m(?:eur|usd|gbp|sek)",
        rf"m|mn|(?<=[£$€])mm|mln|mill?|{_ZEROS}000[,. ]?000s?",
    ),
    1e3: (
        r"thousands?|[kt](?:eur|usd|gbp|sek)|(?:1,?|['\u2019])?000'?s|tausend|tsd|milliers"
        r"|migliaia|miles de|duizend(?:en)?|tusen|tkr",
        rf"k|{_ZEROS}000'?s?",
    ),
    1e7: (r"crores?", r"crores?"),
    1e5: (r"lakhs?", r"100[,. ]?000s?"),
    1e4: (r"10,?000s", r"10[,. ]?000"),
    1e2: (r"hundreds", r"100s"),
    1e-2: (r"pence|cents", r"pence"),
}
_END = r"(?![a-z\d]|[.,]\d)"
_PER_PEOPLE = (
    r"(?:(?<![a-z])per|(?<!\d)/)[ _]?(?:10{0,2}(?:[, ]?000){1,2}|10{0,2}k|100|thousand|million)"
    r"(?!\d)(?:[ _](?:patients|people|persons))?"
)
_PER_PERSON = r"(?:per|/)[ _]?(?:patient|person|capita|head)"
_COST, _EFFECT = r"costs?", r"effects?|effectiveness|[qd]alys?|life[ -]years|lys?"
_SUBJECTS = re.compile(
    rf"\b((?:{_COST}|{_EFFECT})(?:(?:,| and| &) (?:{_COST}|{_EFFECT}))*)"
    r"(?:[ ,:(\[]|\b(?:are|is|in|all|shown|given|expressed|reported|\d{4})\b)*$",
    re.I,
)


def scale_of_heading(heading: str) -> tuple[float | None, str]:
    """1,000 for "Cost (£000)", with the heading less its scale."""
    text = re.sub(f"{_PER_PEOPLE}|{_PER_PERSON}", "", heading, flags=re.I)
    if power := re.search(r"(?:[x*\u00d7] ?)?(?<![a-z\d])(?:10\^|1e\+?0?)(\d)(?!\d)", text, re.I):
        return 10.0 ** int(power[1]), text.replace(power[0], " ")
    for factor, (word, sign) in _SPELLINGS.items():
        spellings = (
            rf"(?<![a-z\d,])(?:in[ _])?(?:{word}){_END}(?:[ _]of)?",
            rf"{CURRENCY}[ ,_]*(?:x ?)?(?:{sign}){_END}",
            rf"(?<![a-z\d,.])(?:in )?(?:{sign}) ?{CURRENCY}",
            rf"(?:(?<=[(\[])|(?<=, ))(?:in |[x*\u00d7] ?)?(?:{sign})\.?(?=[)\]]|, |$)",
            *([r"[ _](?:'?000|x ?1,?000)$"] if factor == 1e3 else []),
        )
        if found := re.search("|".join(spellings), text, re.I):
            return factor, text[: found.start()] + " " + text[found.end() :]
    return None, text


def time_in(heading: str) -> str | None:
    """The key in `YEARS_IN` for a heading such as "Life-years (months)"."""
    found = re.search(r"(?:[(\[,] ?|\bin |_)(day|week|month)s(?:[)\],]|$)", heading, re.I)
    return f"{found[1].lower()}s" if found else None


def people_in(text: str) -> float | None:
    """1,000 for "per 1,000 patients", and 1 for "per patient"."""
    if found := re.search(_PER_PEOPLE, text, re.I):
        return stated_scale(found[0])
    return 1 if re.search(_PER_PERSON, text, re.I) else None


def people_in_title(title: str, role: str) -> float | None:
    for found in re.finditer(f"{_PER_PEOPLE}|{_PER_PERSON}", title, re.I):
        if role in (_roles_before(title[: found.start()]) or {role}):
            return people_in(found[0])
    return None


def scale_of_title(name: str, title: str, role: str) -> float | None:
    """The scale that a title gives to `role`, which is "cost" or "effect"."""
    text = re.sub(_PER_PEOPLE, "", title, flags=re.I)
    factors = set()
    for factor, (word, sign) in _SPELLINGS.items():
        money = rf"{CURRENCY}[ ,]*(?:{word}|{sign})|(?:{word}|{sign})(?: of)? ?{CURRENCY}"
        bare = rf"{word}|'000|(?<=\()000(?=\))"
        for found in re.finditer(rf"(?<![a-z\d])(?:({money})|{bare}){_END}", text, re.I):
            before, after = text[: found.start()], text[found.end() :]
            if _is_an_amount(before, found[0], after):
                continue
            roles = {"cost"} if found[1] else _roles_before(before) or _roles_after(after)
            if not roles:
                raise UserError(
                    f'{name}: says "{found[0]}" above or below the table, but not of what. Write '
                    'it in each heading that it is about, as in "Cost (thousands)".'
                )
            factors |= {factor} if role in roles else set()
    if len(factors) > 1:
        raise UserError(f"{name}: gives more than one scale for the {role}s. Keep one.")
    return factors.pop() if factors else None


def _is_an_amount(before: str, scale: str, after: str) -> bool:
    """As in "2 million people", "£20,000 a QALY" and "a budget of £1,000"."""
    if re.search(r"(\d[,.]?|\b(a|one|two|five|ten)) ?$", before, re.I):
        # A year of prices may come first, as in "2024 £000".
        return not re.search(r"\b(19|20)\d\d(/\d\d)?,? $", before)
    if re.match(r" (of )?(patients|people|persons|draws|runs|simulations|iterations)", after, re.I):
        return True
    is_round_sum = re.search(r"1[,. \d]*00\b", scale) and not scale.lower().endswith("s")
    is_unit = re.search(r"(\bin |\(|^)$", before, re.I) and not re.match(" ?(per|a|/)", after)
    return bool(is_round_sum and not is_unit)


def _roles_before(text: str) -> set[str]:
    found = _SUBJECTS.search(text[-200:])
    return _roles_in(found[1]) if found else set()


def _roles_after(text: str) -> set[str]:
    found = re.match(rf"(?: of)? ({_COST}|{_EFFECT})\b", text, re.I)
    return _roles_in(found[1]) if found else set()


def _roles_in(text: str) -> set[str]:
    patterns = {"cost": _COST, "effect": _EFFECT}
    return {role for role, each in patterns.items() if re.search(rf"\b({each})\b", text, re.I)}
