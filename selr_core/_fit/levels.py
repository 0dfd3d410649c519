"""The fit for a moderator that has levels: the ordinary model, with every term's effect in each."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from selr_core._fit.coefficients import Support
from selr_core._fit.estimates import Estimates
from selr_core._fit.spline.basis_estimates import basis_estimates
from selr_core._fit.spline.basis_fit import fit_basis
from selr_core._model.bandwidth import model_for
from selr_core._model.design import LEVEL_WIDTH, Design
from selr_core._model.spec import Spec
from selr_core._smoothing.splines import steps
from selr_core._types import Array


def level_estimates(design: Design, spec: Spec, at: Array) -> Estimates:
    codes, terms = np.unique(design.u), len(design.terms)
    # Weighting a whole level would change nothing but the controls, and part them from the usual estimates.
    model = model_for(design, replace(spec, weighting="none"), LEVEL_WIDTH, settle=False)
    basis, size = steps(len(codes)), terms * len(codes)
    found = fit_basis(model, basis, np.eye(len(codes)))
    unknown = found.unknown(linalg.block_diag(np.eye(size), np.empty((0, design.controls.shape[1]))))
    support = Support(
        nodes=codes,
        gaps=unknown.reshape(terms, -1).T,
        null_space=np.empty((len(codes), 0, 2, terms)),
        inverse_df=found.inverse_df[:size].reshape(terms, -1).T,
    )
    return basis_estimates(found, basis, support, at)
