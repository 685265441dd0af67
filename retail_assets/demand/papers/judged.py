"""Gives a paper's model the uncertainty of the structured one.

A regression's own errors take its form as true. But the additive model's penalty flattens its slopes, and the
log-linear one has one elasticity and no substitution, and an optimiser seeks out just such faults. So the structured
model is fitted to the same sales, and its posterior says what the truth might be. The paper's model still forecasts,
and gives the curves on which plans are solved; the plans' correction for optimism moves their slopes to the `centre`.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.response import PriceResponse


@dataclass(frozen=True)
class JudgedResponse:
    """A `PriceResponse` that answers as `paper`, and whose draws are those of `centre`, which has the same base."""

    paper: PriceResponse
    centre: PriceResponse

    @classmethod
    def of(cls, paper: PriceResponse, structured: Any) -> Self:
        return cls(paper, replace(structured, base=paper.base))

    @classmethod
    def joined(cls, parts: list[Self], places: list[Indices]) -> Self:
        papers, centres = [part.paper for part in parts], [part.centre for part in parts]
        return cls(papers[0].joined(papers, places), centres[0].joined(centres, places))

    @property
    def base(self) -> Floats:
        return self.paper.base

    @property
    def elasticity(self) -> Floats:
        return self.paper.elasticity

    @property
    def cut_elasticity(self) -> Floats:
        return self.paper.cut_elasticity

    @property
    def additive(self) -> bool:
        return self.paper.additive

    def units(self, prices: Floats) -> Floats:
        return self.paper.units(prices)

    def own(self, prices: Floats) -> Floats:
        return self.paper.own(prices)

    def links(self, most: int) -> tuple[Indices, Indices]:
        return self.paper.links(most)

    def cross(self, rows: Indices, movers: Indices, prices: Floats) -> Floats:
        return self.paper.cross(rows, movers, prices)

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        return self.paper.spill(prices, margins)

    def at(self, prices: Floats) -> Self:
        return self.of(self.paper.at(prices), self.centre.at(prices))

    def take(self, indices: Indices) -> Self:
        return type(self)(self.paper.take(indices), self.centre.take(indices))

    def draws(self, n: int, seed: int = 0) -> list[Any]:
        return self.centre.draws(n, seed)
