"""The Workflows page's comparison of the three plans."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from foedus.model.text import counted, listed
from foedus.operations.workflows.catalog import Workflow
from foedus.operations.workflows.costing import Comparison
from foedus.ui.pages.base import detail_pane
from foedus.ui.theme import GAP, TIGHT, Tone
from foedus.ui.widgets.basics import STRETCH, Item, card, column, label, row
from foedus.ui.widgets.cost_chart import CostChart, Series, short
from foedus.ui.widgets.notices import banner, disclosure, facts
from foedus.workflows.process import Method

CHART_RUNS = 2500
_LOOKS = {
    Method.SEPARATE: (Tone.DANGER, Qt.PenStyle.SolidLine),
    Method.RESTRUCTURED: (Tone.WARNING, Qt.PenStyle.DashLine),
    Method.OPTIMIZED: (Tone.ACCENT, Qt.PenStyle.DashDotLine),
}
_MEANINGS = (
    "Every plan allows and refuses the same. The separate one sends and checks each step by "
    "itself. The restructured one sends steps together and remembers what it has checked. The "
    "optimized one also groups its checks in the cheapest way found."
)


class Costs(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._chart = CostChart()
        pane, self._detail = detail_pane()
        about = "Estimated gas, the unit in which the network charges for its work."
        chart = card(label(about, "muted"), (self._chart, STRETCH))
        layout = row((chart, 3), (pane, 2), gap=GAP + TIGHT)
        layout.setContentsMargins(0, GAP, 0, 0)
        self.setLayout(layout)

    def present(self, found: tuple[Workflow, Comparison | str] | None) -> None:
        """A text in place of the comparison says why there can be none."""
        if found is None or isinstance(found[1], str):
            self._chart.plot([], CHART_RUNS)
            self._detail.replace(banner(str(found[1]), Tone.WARNING) if found else None)
            return
        workflow, costs = found[0], found[1]
        series = [Series(m.capitalize(), costs.estimates[m], *_LOOKS[m]) for m in Method]
        series.insert(
            1,
            Series("Separate, steps sent together", costs.batched, Tone.MUTED, Qt.PenStyle.DotLine),
        )
        self._chart.plot(series, CHART_RUNS)
        method, dearest = workflow.trusted().method, series[0].estimate.total(CHART_RUNS)
        totals = ((one.name, one.estimate.total(CHART_RUNS)) for one in series)
        approvals = short(costs.approvals_per_run * CHART_RUNS)
        self._detail.replace(
            label(f"It uses the {method} plan", "heading"),
            label(_MEANINGS, "muted"),
            label(f"After {CHART_RUNS:,} runs", "section"),
            facts((name, f"{short(gas)} ({gas / dearest:.0%})") for name, gas in totals),
            label(_payback(costs)),
            label(f"Asking and approving add {approvals} under every plan.")
            if costs.approvals_per_run
            else None,
            label(f"Two steps share {costs.overlap:.0%} of their conditions, on average."),
            *(
                label(f"{workflow.captions[step].title} is checked by itself: {why}.", "muted")
                for step, why in costs.unplanned
            ),
            disclosure(*_stretches(workflow, costs), title="What is checked when"),
        )


def _payback(costs: Comparison) -> str:
    plain, best = costs.estimates[Method.SEPARATE], costs.estimates[Method.OPTIMIZED]
    if best.per_run >= plain.per_run:
        return "For this workflow, the optimized plan saves nothing."
    runs = math.ceil((best.registering - plain.registering) / (plain.per_run - best.per_run))
    return f"The optimized plan pays for itself after {counted(max(runs, 1), 'run')}."


def _stretches(workflow: Workflow, costs: Comparison) -> list[Item]:
    return [
        column(
            label(listed(workflow.captions[step].title for step in stretch.steps), "strong"),
            *(label("\n".join(f"• {one}" for one in group), "muted") for group in stretch.groups),
            None if stretch.groups else label("Nothing new is evaluated ahead.", "muted"),
            gap=0,
        )
        for stretch in costs.stretches
    ]
