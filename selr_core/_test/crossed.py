"""Crossed clusters. No one set of multipliers keeps two dependences, so each is resampled in turn."""

from dataclasses import replace

import numpy as np

from selr_core._likelihood.statistic import Contributions
from selr_core._test.procedure import Procedure
from selr_core._test.scales import Scale
from selr_core._test.shortcut import Resampled
from selr_core._types import Array, Progress, part_of


def crossed_runs(
    procedure: Procedure, observed: list[tuple[Scale, Contributions]], progress: Progress | None
) -> list[tuple[str, Resampled]]:
    """Each clustering's resamples, with every scale stretched to the mean that both dependences give it.

    A statistic's mean is proportional to its scores' variance, so the clusterings' means add up less their
    intersection's, as the variances of Cameron, Gelbach and Miller (2011) do.
    """
    ways, runs = procedure.null.clustered, []
    for number, (clusters, errors) in enumerate(ways):
        scheme = procedure.schemes_for(procedure.model.clustered_by(clusters), errors)[-1]
        runs.append(
            (scheme.name, procedure.bootstrap(observed, scheme, part_of(progress, number, len(ways))))
        )
    *own, shared = np.array([[one.totals[1:].mean() for one in run.outcomes] for _, run in runs])
    whole = np.sum(own, axis=0) - (len(own) - 1) * shared
    return [
        (name, _stretched(run, np.maximum(whole / np.maximum(means, 1e-300), 1)))
        for (name, run), means in zip(runs, own, strict=False)
    ]


def _stretched(run: Resampled, factors: Array) -> Resampled:
    pairs = zip(run.outcomes, factors, strict=True)
    return replace(run, outcomes=[replace(one, resampled=one.resampled * factor) for one, factor in pairs])
