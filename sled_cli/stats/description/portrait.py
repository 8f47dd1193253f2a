"""What the report shows of a study's samples. It is stored as JSON, so it holds only lists, numbers and text."""

import json
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class Colouring:
    """A column of the sheet that explains part of the components."""

    name: str
    labels: list[str]  # by sample, and "" for a gap
    numbers: list[float | None] | None  # if it is a quantity


@dataclass(frozen=True)
class BalanceRow:
    column: str
    summaries: list[str]  # by group
    p_value: float
    share_explained: float
    remark: str
    is_flagged: bool


@dataclass(frozen=True)
class Portrait:
    group_names: list[str]
    groups: list[int]  # each sample's place among those
    components: list[list[float]]  # the first two, by sample
    shares: list[float]  # of the variance
    n_genes: int  # that the components come from
    n_samples: int  # in the comparison; the lists have only some of a large one's
    depths: list[float]
    depth_title: str
    colourings: list[Colouring]
    balance: list[BalanceRow]

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Portrait":
        fields = json.loads(text)
        fields["colourings"] = [Colouring(**colouring) for colouring in fields["colourings"]]
        fields["balance"] = [BalanceRow(**row) for row in fields["balance"]]
        return cls(**fields)
