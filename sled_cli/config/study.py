"""A study's files, groups, design and modules."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.cells import check_cells
from sled_cli.config.reading import ReadingSettings, SetFileSettings
from sled_cli.errors import UsageError
from sled_cli.options import FILE, LEVELS, SWITCH, TEXT, choice, flag_name, option, several, whole
from sled_cli.resources import MAX_GENES

MIN_GENES = 3  # in a module
MIN_SAMPLES = 4  # in a group
MOST_FACTORS = 200
FEWEST_CELLS = 5  # of a donor


@dataclass(frozen=True)
class StudySettings(SetFileSettings, ReadingSettings):
    """Which samples are compared, in which design, and on which genes.

    Raises UsageError if the options of the design or of the modules contradict. Whether the inputs are all named is
    left to `require_files`.
    """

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
    cells: str | None = option(
        None, choice("within", "pseudobulk"), "Single cells: test within each donor of --subject, or the donors' sums."
    )
    min_cells: int = option(10, whole(FEWEST_CELLS), "Leave out donors with fewer cells, in each level of --by.")
    drop_incomplete: bool = option(False, SWITCH, "Leave out samples that lack a covariate, stratum or subject.")
    remove_factors: int = option(0, whole(0, MOST_FACTORS), "Regress out this many principal components of all genes.")
    modules: Path | None = option(None, FILE, "Test each set of this GMT file or gene/module table.")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Test only this set of --modules; repeats.")
    min_genes: int = option(MIN_GENES, whole(MIN_GENES, MAX_GENES), "Skip sets with fewer usable genes.")
    max_genes: int = option(MAX_GENES, whole(MIN_GENES, MAX_GENES), "Skip sets with more usable genes.")

    @property
    def design_columns(self) -> list[str]:
        """The sheet's columns that the run uses, beside the ids."""
        columns = (self.group_column, self.trait, *self.covariates, *self.strata, self.subject, self.by)
        return [column for column in columns if column]

    @property
    def within_donors(self) -> bool:
        """Whether genes are correlated among each donor's cells, and not across samples."""
        return self.cells == "within"

    @property
    def unit_columns(self) -> list[str]:
        """Samples that agree in these are one subject's, and move as one.

        Few donors have enough cells of the same types, so each type's donors trade labels among themselves.
        """
        columns = (self.subject, self.by if self.cells else None)
        return [column for column in columns if column]

    @property
    def n_decoys(self) -> int:
        """Only a run can have any."""
        return 0

    @property
    def needs_all_genes(self) -> bool:
        """Whether a number depends on genes that are in no set."""
        return bool(self.models_counts or self.cells or self.remove_factors or self.n_decoys)

    @property
    def has_sets(self) -> bool:
        """Whether there are sets for --select to pick from."""
        return self.modules is not None

    @property
    def plain_design(self) -> bool:
        """Whether the study is one comparison of cases with controls."""
        return not (self.groups or self.trait or self.by)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_modules()
        self._check_design()
        check_cells(self)

    def require_files(self) -> None:
        """Raises UsageError unless the options name two matrices, or one with its groups.

        This is not checked when the settings are made, because the inputs may yet come from a result folder.
        """
        if self.expression is None:
            self._require_two_files()
            return
        if self.cases or self.controls:
            raise UsageError("Give --expression, or --cases and --controls, not both.")
        self.require_grouping()

    def require_grouping(self) -> None:
        """Raises UsageError unless the options say what to compare among the samples of one matrix."""
        names_two_groups = self.case and self.control
        has_groups = self.group_column and (names_two_groups or self.groups)
        if not (has_groups or self.trait):
            raise UsageError("--expression needs --group-column, --case and --control; or --groups; or --trait.")
        if names_two_groups and self.case == self.control:
            raise UsageError("--case and --control name the same group.")

    def _require_two_files(self) -> None:
        if not (self.cases and self.controls):
            raise UsageError("Give --cases and --controls, or --expression with --samples.")
        grouping = (self.group_column, self.case, self.control)
        if any(grouping) and not (self.samples and all(grouping)):
            raise UsageError("To check two files' groups, give --samples, --group-column, --case and --control.")

    def _check_modules(self) -> None:
        if self.module and self.modules:
            raise UsageError("Give --module (one gene list) or --modules (many sets), not both.")
        if self.select and not self.has_sets:
            raise UsageError("--select picks sets from a file: add --modules FILE.")
        if self.min_genes > self.max_genes:
            raise UsageError("--min-genes is larger than --max-genes.")

    def _check_design(self) -> None:
        if not set(self.categorical).issubset(self.covariates):
            raise UsageError("List each --categorical column in --covariates too.")
        if self.trait:
            self._refuse_beside("trait", ("group_column", "case", "control", "groups", "cases", "controls", "by"))
            if self.trait in self.covariates or self.trait in self.strata:
                raise UsageError("The --trait cannot be a covariate or stratum too.")
        if self.groups:
            self._refuse_beside("groups", ("case", "control", "cases", "controls", "by"))
            if len(self.groups.split(",")) < 3:
                raise UsageError("--groups needs three or more levels. For two, use --case and --control.")
        if self.by and self.by in (self.group_column, self.subject):
            raise UsageError("--by needs a column of its own, such as tissue.")

    def _refuse_beside(self, name: str, rivals: tuple[str, ...]) -> None:
        clashes = [flag_name(rival) for rival in rivals if getattr(self, rival)]
        if clashes:
            raise UsageError(f"{flag_name(name)} cannot be combined with {', '.join(clashes)}. Drop one.")
