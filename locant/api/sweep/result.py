"""What a sweep hands back."""

from typing import TYPE_CHECKING, NamedTuple

from locant.api.sweep.summary import summary
from locant.api.sweep.table import RunTable
from locant.lang.diagnostics import Diagnostic, LocantError

if TYPE_CHECKING:
    import xarray as xr


class SweepResult(RunTable):
    def to_xarray(self) -> "xr.Dataset":
        import locant.api.sweep.accessor  # noqa: F401
        from locant.api.sweep.arrays import as_dataset

        return as_dataset(self)

    def summary(self, width: int, block: str = "█") -> str:
        """What the terminal shows. Bars are rows of `block`."""
        return summary(self, width, block)


class SweepOutcome(NamedTuple):
    table: SweepResult
    resumed: int
    """How many rows came from the journal."""
    remarks: list[Diagnostic]
    """What cut the sweep short, and what could not be written."""
    is_interrupted: bool
    faults: list[LocantError]
    """Those behind the errors among the remarks."""
