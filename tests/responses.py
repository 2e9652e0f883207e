"""Draws of every family, with the things that may go beside X and y."""

import shutil
import subprocess

import numpy as np

from harness.model import family_named
from harness.model.cox import censored

NEW_FAMILIES = ("poisson", "cox", "multinomial")
FAMILIES = ("gaussian", "binomial", *NEW_FAMILIES)


def drawn(family, n=120, p=12, seed=0, extras=(), strength=0.6):
    """X in unlike units with its first three columns true, y, and the `extras` as arguments of `fit`."""
    rng = np.random.default_rng(seed)
    Z, given = rng.standard_normal((n, p)) + 0.4 * rng.standard_normal((n, 1)), {}
    effects = np.array([[1, -1, 0], [-1, 0, 1], [0, 1, -1]]) * 2 if family == "multinomial" else np.array([1, -1, 1])
    predictor = strength * (1 + (family == "binomial")) * effects @ Z[:, :3].T
    if "sample_weight" in extras:
        given["sample_weight"] = rng.uniform(0.3, 3, n)
    if "offset" in extras and family != "multinomial":
        predictor += (offset := rng.normal(0.3, 0.4, n))
        given["offset"] = offset
    if "covariates" in extras:
        given["covariates"] = np.column_stack([5 * (Z[:, -1] + rng.standard_normal(n)) + 40, rng.random(n) < 0.4])
        predictor += (given["covariates"][:, 0] - 40) / 15
    y = family_named(family).draw(rng, predictor)
    if family == "cox":
        y = censored(rng, y, 0.4)
        y[:, 0] = np.ceil(y[:, 0] * 8)  # with many ties
    return Z * np.geomspace(0.1, 20, p) + 3, y, given


def has_glmnet():
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", "library(glmnet)"], capture_output=True).returncode
    )
