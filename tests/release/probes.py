"""Metrics as written for ff5fe1b: two whose names were free then, and a weighted sum of each part of a draw."""

import numpy as np

import harness


def weighted_sum(*arrays):
    values = np.concatenate([np.ravel(array) for array in arrays] or [[0.0]])
    return float(values @ np.cos(np.arange(len(values))))


@harness.hookimpl
def harness_metrics():
    return {
        "fwer": harness.Metric(lambda outcome: 7.0 * (outcome.fp > 0), "lower"),
        "tpr_low": harness.Metric(lambda outcome: -outcome.tp, None),
        "sum_of_x": harness.Metric(lambda outcome: weighted_sum(outcome.data.X), None),
        "sum_of_y": harness.Metric(lambda outcome: weighted_sum(outcome.data.y), None),
        "sum_of_coef": harness.Metric(lambda outcome: weighted_sum(outcome.data.coef), None),
        "sum_of_validation": harness.Metric(lambda outcome: weighted_sum(*outcome.data.validation or ()), None),
        "sum_of_test": harness.Metric(lambda outcome: weighted_sum(*outcome.data.test or ()), None),
    }
