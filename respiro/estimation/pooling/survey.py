"""Stations: places where the typical values might lie, each with all members refitted there."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from respiro.estimation.pooling.member import Member, Refit, Task, Visit
from respiro.estimation.pooling.population import Belief, Population, Posterior, Prior, around
from respiro.records import Array

NEARBY, _REACH = 0.12, 0.6
"""How far a station's linear view is believed, and how far it may point, as deviations of the logarithm."""

RefitAll = Callable[[list[Task]], list[list[Refit]]]
"""Calls `member.refits` on each task, wherever it likes."""


@dataclass(frozen=True)
class Station:
    neighbourhood: Belief
    reach: Belief
    refits: Sequence[Refit]
    population: Population
    narrowness: Array
    """Of each group that belongs."""
    here: Posterior
    """Within its neighbourhood."""
    ahead: Posterior
    """Within its reach."""

    def without(self, group: int) -> Posterior:
        found = self.population.posterior(self.neighbourhood, group)
        return replace(found, cost=found.cost + self.narrowness.sum() - self.narrowness[group])


class Survey:
    """The stations so far, as the members that belong see them."""

    def __init__(self, members: Sequence[Member], prior: Prior, refit_all: RefitAll) -> None:
        self.members, self.prior, self._refit_all = members, prior, refit_all
        self.stations: list[Station] = []
        self.belongs = [True] * len(members)

    @property
    def groups(self) -> dict[Hashable, list[int]]:
        found: dict[Hashable, list[int]] = {}
        for place, member in enumerate(self.members):
            if self.belongs[place]:
                found.setdefault(member.group, []).append(place)
        return found

    @property
    def best(self) -> Station:
        return min(self.stations, key=lambda station: station.here.cost)

    def visit(self, centres: Sequence[Array], visits: Sequence[Visit]) -> None:
        for centre, *refits in zip(centres, *self._refit([visits] * len(self.members)), strict=True):
            self.stations.append(self._station(centre, refits, len(self.stations)))

    def try_members(self, expected: Sequence[Belief], stranger: Belief) -> tuple[list[Belief], list[Refit]]:
        """Refit and judge each member under what the other groups expect of its own.

        Among them, an outlying member would raise the scatter until it fitted in.
        """
        by_group = dict(zip(self.groups, expected, strict=True))
        beliefs = [by_group.get(member.group, stranger) for member in self.members]
        refits = [found for (found,) in self._refit([[Visit(belief, True)] for belief in beliefs])]
        self.judge(np.array([found.cost for found in refits]))
        return beliefs, refits

    def judge(self, costs: Array) -> None:
        """The majority always belongs: if it is strained, then the scatter is larger than was thought."""
        strains = [member.strain(cost) for member, cost in zip(self.members, costs.tolist(), strict=True)]
        limit = max(1.0, sorted(strains)[len(strains) // 2])
        former, self.belongs = self.belongs, [strain <= limit for strain in strains]
        if self.belongs != former:
            self.stations = [
                self._station(station.neighbourhood.mean, station.refits, seed)
                for seed, station in enumerate(self.stations)
            ]

    def _refit(self, visits: Sequence[Sequence[Visit]]) -> list[list[Refit]]:
        tasks = [
            Task(member, visits[place], [station.refits[place] for station in self.stations])
            for place, member in enumerate(self.members)
        ]
        return self._refit_all(tasks)

    def _station(self, centre: Array, refits: Sequence[Refit], seed: int) -> Station:
        groups = [[refits[place] for place in group] for group in self.groups.values()]
        # Replicates' evidence is averaged. Adding it up would take their values to be exactly the same.
        evidence = [np.vstack([found.evidence for found in group]) / len(group) ** 0.5 for group in groups]
        narrowness = np.array([np.mean([found.narrowness for found in group]) for group in groups])
        population = Population(self.prior, evidence, seed)
        near, far = (around(self.prior.typical.names, centre, radius) for radius in (NEARBY, _REACH))
        here, ahead = (
            replace(found, cost=found.cost + narrowness.sum())
            for found in map(population.posterior, (near, far))
        )
        return Station(near, far, refits, population, narrowness, here, ahead)
