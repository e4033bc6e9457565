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
        quick_sampler().sample_ising({}, {(0, 1): 1}, pump_q=5)
