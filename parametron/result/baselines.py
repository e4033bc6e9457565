"""What other solvers reach on the same problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Baselines:
    """Reference objectives to compare an answer with, each in the problem's own terms."""

    bound: float
    """The semidefinite bound: no state is better."""
    goemans_williamson: float
    """The best of 100 roundings by Goemans and Williamson's algorithm."""
    leleu: float
    """The best of 16 runs of the solver of Leleu et al."""
    uncoupled: float | None
    """The best objective of the same runs without couplers; None if they did not oscillate."""
    uncoupled_final_median: float | None = None
    """The median final objective of the runs without couplers: the control for `Result.final_median`."""

    def rows(self) -> list[tuple[str, float | None, str]]:
        """Return each baseline's name, value and meaning."""
        return [
            ("Semidefinite bound", self.bound, "no state can be better"),
            ("Goemans-Williamson", self.goemans_williamson, "the classic rounding algorithm"),
            ("Leleu et al.", self.leleu, "a strong digital solver"),
            ("Without couplers", self.uncoupled, "the best readout that fields and luck give"),
            (
                "Their final median",
                self.uncoupled_final_median,
                "where the runs without couplers ended",
            ),
        ]
