"""Chooses the columns of costs and effects where several could be meant, or asks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from microsim.analyses.uncertainty.imported.headings import (
    ResultColumn,
    derived_from_others,
    is_unexplained,
    kind_named_in,
    long_column,
    wide_columns,
)
from microsim.errors import UserError, check_known, warn
from microsim.history import Array
from microsim.inputs.reading.columns.headers import TOTAL
from microsim.inputs.reading.columns.table import Table, tidy_name
from microsim.inputs.reading.columns.wording import listed

# What a spreadsheet works out from its strategies, and would pass for one more of them.
NO_STRATEGY = rf"{TOTAL}|(mean|average|incr?|increment(al)?|diff(erence)?|delta|Δ)\.?( ?[:(].*)?"


def long_choice(table: Table, role: str, own: Mapping[str, str], rows: Array) -> ResultColumn:
    """The column of costs or of effects. `rows` holds positions, by draw and strategy."""
    if role in own:
        check_known(own[role], table.frame.columns, "a column", table.name)
        return ResultColumn(own[role], role)
    found = [each for each in map(long_column, table.frame.columns) if each and each.role == role]
    if not found:
        raise UserError(
            f'{table.name}: needs a column "{role}". It has: {", ".join(table.frame.columns)}. '
            f"Name yours with --column {role}=HEADER."
        )
    if len(found) > 1:
        # What is the same for every strategy of a draw is an input, or not a number.
        found = [x for x in found if _differs_by_strategy(table, x.heading, rows)] or found
        found = _named_by_the_tool(table, found, role) or found
    best = _preferred(table, role, [[each] for each in found])[0]
    if best.incremental and rows.shape[1] > 2:
        raise UserError(
            f"{table.where(best.heading)}: holds increments, which may each be over the "
            "row before. Give totals or, if all are over one strategy, say so with "
            f'--column "{role}={best.heading}".'
        )
    if not _named_by_the_tool(table, [best], role):
        _warn_of_namesakes(table, best, rows)
    return best


def _warn_of_namesakes(table: Table, best: ResultColumn, rows: Array) -> None:
    """Beside "cost", "dcost" or "cost_societal" may be the one that is meant."""
    for heading in table.frame.columns:
        if tidy_name(best.heading) not in tidy_name(heading) or not is_unexplained(heading):
            continue
        if _differs_by_strategy(table, heading, rows):
            _warn_of_choice(table, best.role, best.heading, [heading])
            return


def _differs_by_strategy(table: Table, heading: str, rows: Array) -> bool:
    values = table.numerals(heading).values[rows]
    return bool((abs(values - values[:, :1]) > 0).any())


def _warn_of_choice(table: Table, role: str, taken: str, passed: list[str]) -> None:
    warn(
        f'{table.name}: took "{taken}" as the {role}, and not {listed(passed)}. '
        f'To change that, use --column "{role}={passed[0]}".'
    )


def _named_by_the_tool(table: Table, found: list[ResultColumn], role: str) -> list[ResultColumn]:
    """heemod marks the measures that its analysis used, and so do our own draws."""
    is_ours = list(table.frame.columns[:5]) == ["draw", "strategy", "cost", "qalys", "effect"]
    return [each for each in found if each.heading == (role if is_ours else f".{role}")]


def _preferred(
    table: Table, role: str, families: Sequence[list[ResultColumn]]
) -> list[ResultColumn]:
    def same(one: list[ResultColumn], other: list[ResultColumn]) -> bool:
        cells = ([table.numerals(x.heading).values for x in each] for each in (one, other))
        return np.array_equal(next(cells), next(cells))

    best = min(families, key=lambda each: (_rank(each[0]), each[0].kind == "effect"))
    others = [each for each in families if each is not best and not same(each, best)]
    rivals = [each[0].heading for each in others if _are_rivals(each[0], best[0])]
    if rivals:
        raise UserError(
            f"{table.name}: {listed([best[0].heading, *rivals])} could each be the {role}. "
            f'Pick one, as in --column "{role}={best[0].heading}".'
        )
    if passed := [each[0].heading for each in others if not each[0].incremental]:
        _warn_of_choice(table, role, best[0].heading, passed)
    return best


def _rank(column: ResultColumn) -> tuple[bool, bool, int, bool]:
    """Totals, then QALYs or DALYs before life-years, then discounted, then the plainly headed."""
    discounting = [True, None, False].index(column.discounted)
    return column.incremental, column.kind == "life_years", discounting, column.qualified


def _are_rivals(one: ResultColumn, other: ResultColumn) -> bool:
    # "Effect" may be QALYs or anything else, so nothing outranks it by kind.
    if {one.kind, other.kind} == {"effect", "life_years"}:
        return one.incremental == other.incremental and one.discounted == other.discounted
    return _rank(one) == _rank(other)


def wide_choice(
    table: Table, own: Mapping[str, str]
) -> tuple[list[ResultColumn], list[ResultColumn], set[str]]:
    """Each strategy's cost, each one's effect, and the headings of other results."""
    headings = list(table.frame.columns)
    stems = {x: own[x] for x in ("cost", "effect") if x in own and own[x] not in headings}
    ways = [_in_one_spelling(each) for each in wide_columns(headings, stems)]
    columns = max(ways, key=lambda each: min(len(_paired(each)), 2))
    summaries = summaries_among([each.strategy for each in columns])
    results = {each.heading for each in columns if each.strategy in summaries}
    if not (names := _paired(columns)):
        for stem in stems.values():
            check_known(stem, headings, "a column, or the start of each strategy's", table.name)
        raise UserError(
            f'{table.name}: needs columns "strategy", "cost" and "effect", or a pair "cost_NAME" '
            f'and "effect_NAME" for each strategy. It has: {", ".join(headings[:30])}. '
            "Give costs and effects that are in two files as costs.csv,effects.csv."
        )
    if results:
        warn(f"{table.name}: left out {listed(sorted(results))} as summary figures.")
    chosen = {}
    for role in ("effect", "cost"):
        families = _families([x for x in columns if x.role == role and x.strategy in names])
        most = max(map(len, families))
        results |= {x.heading for family in families if len(family) == most for x in family}
        picked = own.get(role) if role not in stems else None
        chosen[role] = _for_each_strategy(table, role, families, names, picked)
        names = [each for each in names if each in chosen[role]]
    costs, effects = ([chosen[role][name] for name in names] for role in ("cost", "effect"))
    results |= {each.heading for each in (*costs, *effects)}
    for each in (x for x in columns if x.heading not in results):
        why = "is not like the other strategies'" if each.strategy in names else "has no partner"
        warn(f'{table.name}: "{each.heading}" {why}, so it is an input and no strategy\'s result.')
    return costs, effects, results


def _in_one_spelling(columns: list[ResultColumn]) -> list[ResultColumn]:
    """ "cost_Usual" goes with "qalys_usual"."""
    costs = [each.strategy for each in columns if each.role == "cost"]
    spellings = {tidy_name(name): name for name in costs} | {name: name for name in costs}
    return [
        replace(
            x,
            strategy=spellings.get(x.strategy) or spellings.get(tidy_name(x.strategy), x.strategy),
        )
        for x in columns
    ]


def _paired(columns: list[ResultColumn]) -> list[str]:
    effects = {each.strategy for each in columns if each.role == "effect"}
    names = [x.strategy for x in columns if x.role == "cost" and x.strategy in effects]
    summaries = summaries_among(names)
    return [each for each in dict.fromkeys(names) if each not in summaries]


def summaries_among(names: Sequence[str]) -> set[str]:
    labels = {each for each in names if re.fullmatch(NO_STRATEGY, each, re.I)}
    return labels.union(derived_from_others(names))


def _families(columns: list[ResultColumn]) -> list[list[ResultColumn]]:
    """Columns headed alike. A second for one strategy, as in another currency, starts another."""
    found: dict[tuple[ResultColumn, int], list[ResultColumn]] = {}
    seen: dict[tuple[ResultColumn, str], int] = {}
    for each in columns:
        seen[each.family, each.strategy] = turn = seen.get((each.family, each.strategy), 0) + 1
        found.setdefault((each.family, turn), []).append(each)
    return list(found.values())


def _for_each_strategy(
    table: Table,
    role: str,
    families: list[list[ResultColumn]],
    names: list[str],
    picked: str | None,
) -> dict[str, ResultColumn]:
    if picked:
        by_heading = {each.heading: family for family in families for each in family}
        if picked not in by_heading:
            raise UserError(
                f'{table.name}: "{picked}" is not headed as the {role} of a strategy. Give the '
                f"word that each strategy's column has, as in --column {role}=u for u_NAME."
            )
        best = by_heading[picked]
    else:
        most = max(map(len, families))
        fullest = [each for each in families if len(each) == most]
        apart = len({x.strategy for each in fullest for x in each}) == most * len(fullest)
        best = fullest[0] if apart else _preferred(table, role, fullest)
        twins = [x for each in families for x in each if x.family == best[0].family]
        if len(best) < len(twins) < 2 * len(best):
            alike = [x.heading for x in twins if x.strategy == twins[-1].strategy]
            raise UserError(f"{table.name}: {listed(alike)} could each be the {role}. Keep one.")
    chosen = {each.strategy: each for each in best}
    for name in (each for each in names if each not in chosen):
        others = [each for family in families for each in family if each.strategy == name]
        kinds = {each.kind for each in others}
        # A price and a relative risk, headed cost_drug and effect_drug, are no strategy.
        if kinds == {"effect"} and best[0].kind != "effect" and len(best) > 1:
            continue
        is_like = kinds | {best[0].kind} <= {"effect", "qalys"} or kinds == {best[0].kind}
        if len(others) > 1 or not is_like or others[0].discounted != best[0].discounted:
            raise UserError(
                f'{table.name}: "{name}" has {listed([x.heading for x in others])}, but no column '
                f'like "{best[0].heading}". Head every strategy\'s {role} alike.'
            )
        warn(f'{table.name}: took "{others[0].heading}" to be like "{best[0].heading}".')
        chosen[name] = others[0]
    return chosen


def role_of_file(table: Table, headings: Sequence[str]) -> str | None:
    """What one of several files holds: "cost", "effect", "both" or "inputs"."""
    file, _, sheet = table.name.partition(", sheet ")
    names = [sheet, file.rpartition(".")[0]]
    if any(re.search(r"param|inputs?(?![a-z])|theta", each, re.I) for each in names):
        return "inputs"
    ways = wide_columns(headings, {})
    roles = {each.role for each in map(long_column, headings) if each}
    if len(roles) > 1 or any(len(_paired(each)) > 1 for each in ways):
        return "both"
    for text in (*names, table.title):
        text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|\d)|[_.]", " ", text)
        rest = re.sub(r"\b(costs?|^c$)\b", "", text, flags=re.I)
        is_effect = kind_named_in(rest) or re.search(r"^e$|\b(benefits?|utilit)", rest, re.I)
        if (rest != text) != bool(is_effect):
            return "effect" if is_effect else "cost"
    for way in ways:
        roles |= {each.role for each in way} if len(way) == len(headings) else set()
    return roles.pop() if len(roles) == 1 else None
