"""What a run prints, and its sections of the page, in order."""

from microsim.analyses.run import answer, page_tables
from microsim.analyses.run.charts import outcomes, value, wards
from microsim.analyses.run.charts.flow import flow_figures
from microsim.analyses.run.charts.places import map_figures
from microsim.analyses.run.comparison import as_text
from microsim.report.layout import Report, Section

REPORT = Report(
    as_text=as_text,
    sections=(
        Section("Value for money", (value.value_figures, answer.frontier_table)),
        Section(
            "Who gains and who loses", (map_figures, value.group_figures, page_tables.group_tables)
        ),
        Section("From onset to treatment", (flow_figures, outcomes.time_figures)),
        Section("Health", (outcomes.mrs_figures, outcomes.life_figures)),
        Section("Beds and services", (wards.occupancy_figures, page_tables.ward_tables)),
        Section("Costs", (value.cost_figures, page_tables.cost_tables)),
        Section("The results in full", (page_tables.result_tables,)),
    ),
    findings=lambda run: [answer.headline(run)],
    cards=answer.cards,
    overview=answer.overview,
)
