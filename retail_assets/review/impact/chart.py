"""An impact as one HTML file that needs no network."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

from retail_assets.review.impact import wording
from retail_assets.review.impact.effect import Effect, Impact

INK, BLUE, BAND, GRID = "#1c2430", "#1f66b0", "rgba(31, 102, 176, 0.18)", "#e6e9ee"


def page(impact: Impact) -> str:
    """The HTML page: the table of effects, and each measure's weekly and running charts."""
    headers, rows = wording.table(impact)
    charts = {
        name: (_html(_weekly(effect, impact), f"{name}-weekly"), _html(_running(effect), f"{name}-running"))
        for name, effect in reversed(impact.effects.items())
    }
    template = Environment(loader=PackageLoader(__package__, "."), autoescape=True).get_template("page.html")
    return template.render(
        impact=impact,
        headline=wording.headline(impact),
        headers=headers,
        rows=rows,
        charts=charts,
        plotly=get_plotlyjs(),
    )


def _weekly(effect: Effect, impact: Impact) -> go.Figure:
    weeks = effect.weeks
    figure = go.Figure(
        [
            *_band(weeks, "low", "high"),
            _line(weeks, "without", "Without the change", color=BLUE, dash="dot"),
            _line(weeks, "actual", "Actual", color=INK),
        ]
    )
    change = pd.Timestamp(impact.start) - pd.Timedelta(days=3)
    return figure.add_shape(type="line", x0=change, x1=change, y0=0, y1=1, yref="paper", line={"color": "#b3261e"})


def _running(effect: Effect) -> go.Figure:
    """The total starts from nothing in the week before the change, so that a single week also draws a line."""
    weeks = effect.weeks.iloc[effect.weeks["gain"].first_valid_index() - 1 :].fillna(0.0)
    return go.Figure([*_band(weeks, "gain_low", "gain_high"), _line(weeks, "gain", "Effect so far", color=BLUE)])


def _band(weeks: pd.DataFrame, low: str, high: str) -> list[go.Scatter]:
    edges = [
        _line(weeks, name, label, width=0).update(showlegend=False) for name, label in ((high, "High"), (low, "Low"))
    ]
    return [edges[0], edges[1].update(fill="tonexty", fillcolor=BAND)]


def _line(weeks: pd.DataFrame, column: str, name: str, **line: Any) -> go.Scatter:
    days = weeks["date"].dt.strftime("%Y-%m-%d").tolist()
    return go.Scatter(x=days, y=weeks[column].tolist(), name=name, mode="lines", line={"width": 1.6} | line)


def _html(figure: go.Figure, name: str) -> str:
    figure.update_layout(
        template="none",
        height=300,
        margin={"l": 50, "r": 10, "t": 30, "b": 40},
        font={"family": "system-ui, sans-serif", "color": INK},
        hovermode="x unified",
        showlegend=True,
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom", "x": 0},
        xaxis={"showgrid": False, "type": "date"},
        yaxis={"gridcolor": GRID, "hoverformat": ",.0f", "automargin": True},
    )
    config = {"displayModeBar": False, "responsive": True}
    return str(figure.to_html(full_html=False, include_plotlyjs=False, div_id=name, config=config))
