"""Crossed clusters. No one set of multipliers keeps two dependences, so each is resampled in turn."""

from dataclasses import replace

import numpy as np

from selr_core._likelihood.statistic import Contributions
from selr_core._test.procedure import Procedure
from selr_core._test.scales import Scale
from selr_core._test.shortcut import Resampled
from selr_core._types import Progress, part_of


def crossed_run(
    procedure: Procedure, observed: list[tuple[Scale, Contributions]], progress: Progress | None
) -> tuple[str, Resampled]:
    """The resamples of the clustering that matters most, with every scale stretched to the mean that all
    of them give it. And its scheme's name.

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
    *each, common = (run.scores.T @ run.scores / len(run.scores) for _, run in runs if run.scores is not None)
    covariance = np.sum(each, axis=0) - (len(each) - 1) * common
    main = int(np.sum(own, axis=1).argmax())
    (name, run), factors = runs[main], np.maximum(whole / np.maximum(own[main], 1e-300), 1)
    pairs = zip(run.outcomes, factors, strict=True)
    outcomes = [replace(one, resampled=one.resampled * factor) for one, factor in pairs]
    return name, replace(run, outcomes=outcomes, covariance=covariance)
