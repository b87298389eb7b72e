"""What a suite is given: the options, the data and the report."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from cases import Case
from instances import Instances
from records import Job, Run
from report import Report


@dataclass(frozen=True)
class Bench:
    report: Report
    instances: Instances
    only: list[str]
    limit: float
    locant_limit: float
    enough: float | None

    def wants(self, name: str) -> bool:
        return not self.only or any(fnmatchcase(name, pattern) for pattern in self.only)

    def job(self, case: Case, contender: str, limit: float, method: str = "auto") -> Job:
        tiny = case.tiny()
        given = case.settings | {name: self.instances.file(file) for name, file in case.files.items()}
        warm_up = tiny.settings | {name: self.instances.generated(file) for name, file in tiny.files.items()}
        return Job(contender, case.path, given, warm_up, limit, method)

    def baseline_limit(self, ours: Run) -> float:
        if self.enough is None or not ours.finished:
            return self.limit
        return min(self.limit, max(1.0, self.enough * ours.seconds))
