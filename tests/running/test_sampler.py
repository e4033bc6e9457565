import unittest

import dimod
import pytest

from parametron import ParametronSampler, SimulatorError


def quick_sampler():
    return ParametronSampler(spin_times=20)


@dimod.testing.load_sampler_bqm_tests(quick_sampler)
class TestDimodConformance(unittest.TestCase):
    pass


def test_the_sampler_has_dimods_interface():
    dimod.testing.assert_sampler_api(ParametronSampler())


@pytest.mark.parametrize("engine", ["envelope", "native", "ngspice"])
def test_each_engine_finds_the_ground_state(engine):
    bqm = dimod.BQM({1: 1, "1": -2, (0, 1): 0.5}, {(1, "1"): -3, ("1", (0, 1)): 2}, 4, "BINARY")
    samples = ParametronSampler(engine).sample(bqm, num_reads=2, seed=1, spin_times=6)
    assert len(samples) == 2
    assert samples.first.sample == dimod.ExactSolver().sample(bqm).first.sample


def test_a_seed_repeats_the_samples():
    bqm = dimod.generators.ran_r(1, 40, seed=0)
    first = quick_sampler().sample(bqm, num_reads=5)
    assert first == quick_sampler().sample(bqm, num_reads=5, seed=first.info["seed"])


def test_a_dead_machine_gives_no_samples():
    with pytest.raises(SimulatorError, match="No run oscillated"):
        quick_sampler().sample_ising({}, {(0, 1): 1}, pump_q=5, seed=0)


def test_equal_models_give_equal_samples_however_they_were_built():
    labels = [3, "a", (1, "b"), 0.5, frozenset({2, 1}), *range(10, 18)]
    first = dimod.generators.ran_r(3, len(labels), seed=0).relabel_variables(
        dict(enumerate(labels)), inplace=False
    )
    second = dimod.BQM("SPIN")
    second.add_quadratic_from(
        (v, u, bias) for (u, v), bias in reversed(list(first.quadratic.items()))
    )
    assert first == second
    assert list(first.variables) != list(second.variables)
    samples = [quick_sampler().sample(model, num_reads=4, seed=1) for model in (first, second)]
    assert [dict(row) for row in samples[0].samples(sorted_by=None)] == [
        dict(row) for row in samples[1].samples(sorted_by=None)
    ]
