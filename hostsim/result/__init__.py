"""What a run gives back."""

import html
from dataclasses import asdict, dataclass
from typing import Any

from hostsim.result.fields import NodeResult, RunFields
from hostsim.result.summary import summarise

__all__ = ["NodeResult", "Result"]


@dataclass(frozen=True)
class Result(RunFields):
    def __str__(self) -> str:
        """The summary that `dualeh run` prints."""
        return summarise(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def to_dict(self) -> dict[str, Any]:
        """The document that `dualeh run --json` prints."""
        document = asdict(self)
        if self.transfer:
            del document["transfer"]["data"]
            document["transfer"]["ranges"] = [list(span) for span in self.transfer.ranges]
        return document
