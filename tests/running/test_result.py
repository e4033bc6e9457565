"""A result's figures, from runs whose objectives are given."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL

import parametron
from envelope.measurement.readout import Run


def result(sense, objectives):
    runs = [
        Run(best, final, best is not None, np.ones(4), 1.0, np.zeros(1), np.ones(1))
        for best, final in objectives
    ]
    design = parametron.design(replace(SMALL, sense=sense))
    return parametron.Result(design, "envelope", 0, np.zeros(1), runs, 1.0, 1.0)


@pytest.mark.parametrize(("sense", "best"), [("max", 30), ("min", 1)])
def test_best_and_median_leave_out_dead_runs(sense, best):
    found = result(sense, [(2, 2), (None, None), (30, 20), (1, 5)])
    assert (found.best, found.median) == (best, 2)
