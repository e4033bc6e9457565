"""The machine as a dimod sampler."""

import numbers
from typing import Any

import numpy as np

from circuitgen.design.settings import Settings, overridden
from circuitgen.presets.idle_settings import ignored_by_preset, refuse_idle
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import SimulatorError
from parametron import api
from parametron.engines import ENGINES, find_engine

try:
    import dimod
except ModuleNotFoundError:
    raise ImportError(
        "ParametronSampler needs dimod. Install it with `pip install dimod`."
    ) from None


def _sort_key(label: Any) -> tuple[Any, ...]:
    """Return a sort key for labels of any types. Equal labels, such as 1 and 1.0, get the same key."""
    if isinstance(label, numbers.Real):
        return 0, label
    if isinstance(label, tuple | frozenset):
        keys = [_sort_key(part) for part in label]
        return (1, keys) if isinstance(label, tuple) else (2, sorted(keys))
    return 3, str(label), type(label).__name__


class ParametronSampler(dimod.Sampler):  # type: ignore[misc]
    """The machine as a dimod sampler. This needs the extra `dimod`.

    Args:
        engine: `envelope`, `native`, `fastspice`, `ngspice` or `vacask`.
        **settings: Those of a design, such as `preset="ideal"`.

    Examples:
        >>> sampler = parametron.ParametronSampler(preset="ideal")
        >>> float(sampler.sample_ising({"a": 1}, {("a", "b"): -2}, seed=1).first.energy)
        -3.0
    """

    def __init__(self, engine: str = "envelope", **settings: object) -> None:
        find_engine(engine)
        refuse_idle(ignored_by_preset(Settings.parse(settings)))
        self._engine = engine
        self._settings = settings

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        names = ("num_reads", "seed", "engine", "allow_long", *Settings.__dataclass_fields__)
        return {name: ["engines"] if name == "engine" else [] for name in names}

    @property
    def properties(self) -> dict[str, Any]:
        """The `engines` to choose from."""
        return {"engines": list(ENGINES)}

    def sample(self, bqm: Any, num_reads: int = 1, seed: int | None = None, **options: Any) -> Any:
        """Run the machine on a model.

        Args:
            bqm: A dimod binary quadratic model.
            num_reads: The number of runs.
            seed: Without one, a fresh one is drawn, and put in the sample set's `info`.
            **options: `engine`, `allow_long` and settings, in place of the sampler's own.

        Returns:
            A dimod `SampleSet` with the best state of each run that oscillated.

        Examples:
            >>> model = dimod.BQM({"a": 1}, {("a", "b"): -2}, 0, "SPIN")
            >>> len(parametron.ParametronSampler().sample(model, num_reads=4, seed=1))
            4
        """
        options = overridden(
            {"engine": self._engine, **self._settings}, self.remove_unknown_kwargs(**options)
        )
        # In a fixed order, so that equal models give equal samples however they were built.
        variables = sorted(bqm.variables, key=_sort_key)
        if not variables:
            return dimod.SampleSet.from_samples_bqm((np.empty((num_reads, 0)), []), bqm)
        if seed is None:
            seed = int(np.random.default_rng().integers(2**31))
        # Positions stand in for the labels, which need not differ as text.
        linear, (rows, columns, weights), offset = bqm.to_numpy_vectors(variables)
        binary = bqm.vartype is dimod.BINARY
        pairs = np.column_stack([rows, columns])
        problem = Problem.from_terms(
            "qubo" if binary else "ising",
            len(variables),
            pairs,
            weights,
            linear,
            offset=float(offset),
        )
        result = api.solve(problem, runs=num_reads, seed=seed, **options)
        spins = np.array([run.spins for run in result.runs if run.spins is not None])
        if not len(spins):
            raise SimulatorError(
                " ".join(["No run oscillated, so there is no sample.", *result.warnings])
            )
        info = {"seed": seed, "engine": result.engine, "circuit_time_s": result.circuit_time}
        states = (spins + 1) // 2 if binary else spins
        return dimod.SampleSet.from_samples_bqm((states, variables), bqm, info=info)
