"""The cells of the report's tables, column by column. A column that would be all dashes is left out."""

from ridehail_agents.evaluation.metrics import shown
from ridehail_agents.evaluation.report.standings import Standing
from ridehail_agents.evaluation.worlds.world import Headings, Score

Cells = dict[str, list[str]]  # by heading, one for each agent


def ranking(ranked: list[Standing], score: Score, of_days: str) -> Cells:
    """The score with its spread over days and seeds, the service rate and the time. `of_days` follows a rate's name."""

    def over_days(standing: Standing) -> str:
        days = standing.by_day(score.column)
        return f"{days.min():{score.pattern}} to {days.max():{score.pattern}}" if days.count() > 1 else "-"

    return _filled(
        {
            score.name + of_days: [shown(each.mean(score.column), score.pattern) for each in ranked],
            "worst to best day": list(map(over_days, ranked)),
            "s.d. over seeds": [shown(each.seed_sd(score.column), score.pattern.lstrip("+")) for each in ranked],
            "service rate" + of_days: [shown(each.mean("rsr"), ".2%") for each in ranked],
            "ms per epoch": [shown(1000 * each.mean("seconds_per_epoch"), ",.3f") for each in ranked],
            "runs": [f"{len(each.runs):,}" for each in ranked],
        }
    )


def means(ranked: list[Standing], figures: Headings) -> Cells:
    """The mean of each of a world's figures."""
    columns = figures.items()
    return _filled({name: [shown(each.mean(column), form) for each in ranked] for column, (name, form) in columns})


def _filled(columns: Cells) -> Cells:
    return {heading: cells for heading, cells in columns.items() if set(cells) != {"-"}}
