"""A study's files, groups, design and modules."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import refuse
from sled_cli.config.reading import ReadingSettings, SetFileSettings
from sled_cli.options import FILE, LEVELS, SWITCH, TEXT, flag_name, option, several, whole
from sled_cli.resources import MAX_GENES

MIN_GENES, MIN_SAMPLES = 3, 4


@dataclass(frozen=True)
class StudySettings(SetFileSettings, ReadingSettings):
    cases: Path | None = option(None, FILE, "The cases' expression matrix.")
    controls: Path | None = option(None, FILE, "The controls' expression matrix.")
    expression: Path | None = option(None, FILE, "One matrix with both groups.")
    samples: Path | None = option(None, FILE, "The sample sheet.")
    group_column: str | None = option(None, TEXT, "The sheet's column that names each sample's group.")
    case: str | None = option(None, LEVELS, "The cases' value in that column; a list pools several.")
    control: str | None = option(None, LEVELS, "The controls' value in that column, likewise.")
    groups: str | None = option(None, LEVELS, "Three or more values of that column, in place of --case and --control.")
    trait: str | None = option(None, TEXT, "A column of numbers to test along, in place of groups.")
    by: str | None = option(None, TEXT, "Test within each level of this column, such as tissue.")
    sample_column: str | None = option(None, TEXT, "The sheet's column of sample ids, if it cannot be detected.")
    covariates: tuple[str, ...] = option((), several(TEXT), "Sheet columns to regress out.")
    categorical: tuple[str, ...] = option((), several(TEXT), "Covariates whose numbers are labels, such as batches.")
    strata: tuple[str, ...] = option((), several(TEXT), "Sheet columns within which to permute.")
    subject: str | None = option(None, TEXT, "The sheet's column that names each sample's subject.")
    drop_incomplete: bool = option(False, SWITCH, "Leave out samples that lack a covariate, stratum or subject.")
    modules: Path | None = option(None, FILE, "Test each set of this GMT file or gene/module table.")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Test only this set of --modules; repeats.")
    min_genes: int = option(MIN_GENES, whole(MIN_GENES, MAX_GENES), "Skip sets with fewer usable genes.")
    max_genes: int = option(MAX_GENES, whole(MIN_GENES, MAX_GENES), "Skip sets with more usable genes.")

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse(self.module and self.modules, "Give --module (one gene list) or --modules (many sets), not both.")
        refuse(self.select and not self.has_sets, "--select picks sets from a file: add --modules FILE.")
        refuse(self.min_genes > self.max_genes, "--min-genes is larger than --max-genes.")
        refuse(set(self.categorical) - set(self.covariates), "List each --categorical column in --covariates too.")
        for name, rivals in {
            "trait": ("group_column", "case", "control", "groups"),
            "groups": ("case", "control"),
        }.items():
            clashes = [flag_name(other) for other in (*rivals, "cases", "controls", "by") if getattr(self, other)]
            refuse(getattr(self, name) and clashes, f"--{name} cannot be combined with {', '.join(clashes)}. Drop one.")
        refuse(
            self.groups and self.groups.count(",") < 2,
            "--groups needs three or more levels. For two, use --case and --control.",
        )
        tested = self.trait or self.group_column
        refuse(
            self.trait and self.trait in (*self.covariates, *self.strata),
            "The --trait cannot be a covariate or stratum too.",
        )
        refuse(self.by and self.by in (tested, self.subject), "--by needs a column of its own, such as tissue.")

    @property
    def design_columns(self) -> list[str]:
        """The sheet's columns that the run uses, beside the ids."""
        return list(
            filter(None, (self.group_column, self.trait, *self.covariates, *self.strata, self.subject, self.by))
        )

    @property
    def has_sets(self) -> bool:
        return self.modules is not None

    @property
    def plain_design(self) -> bool:
        return not (self.groups or self.trait or self.by)

    def require_grouping(self) -> None:
        two = self.case and self.control
        refuse(
            not (self.trait or (self.group_column and (two or self.groups))),
            "--expression needs --group-column, --case and --control; or --groups; or --trait.",
        )
        refuse(two and self.case == self.control, "--case and --control name the same group.")

    def require_files(self) -> None:
        grouping = [name for name in ("group_column", "case", "control") if getattr(self, name) is not None]
        if self.expression is None:
            refuse(not (self.cases and self.controls), "Give --cases and --controls, or --expression with --samples.")
            usable = not grouping or (self.samples and len(grouping) == 3)
            refuse(not usable, "To check two files' groups, give --samples, --group-column, --case and --control.")
        else:
            refuse(self.cases or self.controls, "Give --expression, or --cases and --controls, not both.")
            self.require_grouping()
