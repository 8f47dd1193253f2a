"""Every option of every command, declared once. Flags, YAML keys and Python arguments are all made from these."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sled_cli.errors import UsageError
from sled_cli.options import (
    FILE,
    FOLDER,
    LEVELS,
    NUMBER,
    SHARD,
    SIZE,
    SWITCH,
    TEXT,
    Kind,
    choice,
    declared_options,
    flag_name,
    option,
    real,
    several,
    whole,
)
from sled_cli.resources import MAX_GENES, MAX_PERMUTATIONS, MAX_SAMPLES
from sled_cli.stats.methods.registry import METHODS, method_named

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method

MIN_GENES, MIN_SAMPLES = 3, 4
SIGNIFICANCE = 0.05
# Options that change where or how fast work is done, but no number in it.
RUNNING_OPTIONS = {
    "quiet",
    "force",
    "workers",
    "memory",
    "scheduler",
    "shard",
    "dry_run",
    "no_report",
    "figure_format",
    "report_modules",
}
BASES = choice("noisy-diagonal", "block-diagonal", "exp-decay", "wgcna")
PAPER_DIFFERENCES = ("block", "spiked")
CHANGES = ("factor", "gain", "loss", "weaken", "leave", "split", "pair", "dense-gain")
DIFFERENCES = choice(*PAPER_DIFFERENCES, "none", *CHANGES)
DISTRIBUTIONS = choice("normal", "gamma", "t", "negative-binomial")
SPARSITIES = several(real(1))
ESTIMATORS = choice("pearson", "spearman", "bicor")
PERMUTATIONS = whole(1, MAX_PERMUTATIONS)
GROUP_SIZE = whole(MIN_SAMPLES, MAX_SAMPLES // 2)
SIMULATED_GENES = whole(10, 10_000)
PAPER_SPARSITIES = tuple(round(0.1 + 0.02 * step, 2) for step in range(11))


def _sparsities(value: Any) -> tuple:
    words = [str(word).strip().lower() for word in (value if isinstance(value, list | tuple) else [value])]
    try:
        return ("auto",) if words == ["auto"] else SPARSITIES.parse(value)
    except ValueError as expected:
        raise ValueError(f"auto or {expected}") from None


def _encoding(value: Any) -> str:
    try:
        "a".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise ValueError("a text encoding such as cp1250 or shift_jis") from None


@dataclass(frozen=True)
class Settings:
    given: frozenset[str] = frozenset()
    quiet: bool = option(False, SWITCH, "Print only warnings and errors.")
    memory: int | None = option(None, SIZE, "The memory to stay within, such as 16G.  [default: what the job has]")

    def __post_init__(self) -> None:
        """Subclasses refuse combinations here."""

    def plain(self) -> dict[str, Any]:
        """The values as JSON can hold them."""
        values = {name: getattr(self, name) for name in declared_options(type(self))}
        return {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}


@dataclass(frozen=True)
class SetFileSettings(Settings):
    set_layout: str | None = option(None, choice("gmt", "table", "columns", "gmx"), "How a file of sets is laid out.")
    set_columns: tuple[str, ...] = option((), several(TEXT), "A table of sets' gene column and set column.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(len(self.set_columns) not in (0, 2), "--set-columns names two columns: the gene's and the set's.")


@dataclass(frozen=True)
class ReadingSettings(Settings):
    genes_in: str | None = option(None, choice("rows", "columns"), "Where the genes are, if it cannot be detected.")
    transform: str = option("none", choice("none", "log2", "log-cpm"), "log2(x + 1), or that of counts per million.")
    missing: str = option("drop-genes", choice("drop-genes", "impute", "error"), "What to do with missing values.")
    missing_value: float | None = option(None, NUMBER, 'A number that means "not measured", such as 0.')
    duplicates: str = option("max-mean", choice("max-mean", "mean", "sum", "error"), "What to do with repeated genes.")
    layer: str | None = option(None, TEXT, "The layer of an h5ad file, or raw, in place of X.")
    worksheet: str | None = option(None, TEXT, "The worksheet that holds the matrix in an xlsx file.")
    object: str | None = option(None, TEXT, "The matrix's name in an .RData file or a list.")
    long: tuple[str, ...] = option((), several(TEXT), "Read a long table: its sample, gene and value columns.")
    gene_column: str | None = option(None, TEXT, "The matrix's column of ids, if the wrong one is taken.")
    symbol_column: str | None = option(None, TEXT, "The matrix's column of gene symbols, likewise.")
    annotation: tuple[str, ...] = option((), several(TEXT), "Columns of the matrix that are not data.")
    data_columns: tuple[str, ...] = option((), several(TEXT), "Columns that are data, though taken for annotation.")
    measure: str | None = option(None, TEXT, "Which of each sample's columns to read, such as iBAQ.")
    keep_flagged: bool = option(False, SWITCH, "Keep rows that are marked as decoys or contaminants.")
    exact_ids: bool = option(False, SWITCH, "Match the ids of sheets and gene sets only as they are written.")
    decimal: str | None = option(None, choice("point", "comma"), "The decimal mark, if it cannot be detected.")
    encoding: str | None = option(None, Kind("NAME", _encoding), "The code page of text that is not Unicode.")
    module: Path | None = option(None, FILE, "Use only the genes in this list.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(len(self.long) not in (0, 3), "--long names three columns: the sample's, the gene's and the value's.")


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
        _refuse(self.module and self.modules, "Give --module (one gene list) or --modules (many sets), not both.")
        _refuse(self.select and not self.has_sets, "--select picks sets from a file: add --modules FILE.")
        _refuse(self.min_genes > self.max_genes, "--min-genes is larger than --max-genes.")
        _refuse(set(self.categorical) - set(self.covariates), "List each --categorical column in --covariates too.")
        for name, rivals in {
            "trait": ("group_column", "case", "control", "groups"),
            "groups": ("case", "control"),
        }.items():
            clashes = [flag_name(other) for other in (*rivals, "cases", "controls", "by") if getattr(self, other)]
            _refuse(
                getattr(self, name) and clashes, f"--{name} cannot be combined with {', '.join(clashes)}. Drop one."
            )
        _refuse(
            self.groups and self.groups.count(",") < 2,
            "--groups needs three or more levels. For two, use --case and --control.",
        )
        tested = self.trait or self.group_column
        _refuse(
            self.trait and self.trait in (*self.covariates, *self.strata),
            "The --trait cannot be a covariate or stratum too.",
        )
        _refuse(self.by and self.by in (tested, self.subject), "--by needs a column of its own, such as tissue.")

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
        _refuse(
            not (self.trait or (self.group_column and (two or self.groups))),
            "--expression needs --group-column, --case and --control; or --groups; or --trait.",
        )
        _refuse(two and self.case == self.control, "--case and --control name the same group.")

    def require_files(self) -> None:
        grouping = [name for name in ("group_column", "case", "control") if getattr(self, name) is not None]
        if self.expression is None:
            _refuse(not (self.cases and self.controls), "Give --cases and --controls, or --expression with --samples.")
            usable = not grouping or (self.samples and len(grouping) == 3)
            _refuse(not usable, "To check two files' groups, give --samples, --group-column, --case and --control.")
        else:
            _refuse(self.cases or self.controls, "Give --expression, or --cases and --controls, not both.")
            self.require_grouping()


@dataclass(frozen=True)
class PermutationSettings(Settings):
    align: str = option(
        "auto", choice("auto", "none", "plain", "robust"), "Centre and scale genes within groups first."
    )
    permutations: int = option(1000, PERMUTATIONS, "The number of relabellings.")
    seed: int = option(1, whole(0), "The random seed.")


@dataclass(frozen=True)
class StatisticSettings(PermutationSettings):
    relation: str = option("correlation", choice("correlation", "covariance", "adjacency"), "The matrix compared.")
    beta: tuple[float, ...] = option((6.0,), several(real(50)), "Adjacency is |r|^beta.")
    correlation: str = option("pearson", ESTIMATORS, "The correlation estimator.")
    sparsity: tuple[Any, ...] = option(
        (0.2,),
        Kind("X,...|auto", _sparsities),
        "The paper's c: the L1 radius is c * sqrt(genes). auto tries a grid that suits each module.",
    )
    solver: str = option("pmd", choice("pmd", "pmd-converged", "fps", "l0"), "How the sparse eigenvalue is found.")
    method: tuple[str, ...] = option(("sled",), several(choice(*METHODS)), "The tests to run.")
    whiten: str = option("off", choice("off", "on", "both"), "Damp the pooled structure before testing.")
    precision: str = option("mixed", choice("mixed", "double"), "double computes every null value in float64.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.beta != (6.0,) and self.relation != "adjacency", "--beta needs --relation adjacency.")
        robust = self.correlation != "pearson"
        _refuse(robust and self.relation == "covariance", f"--correlation {self.correlation} has no covariance.")
        changed = {"relation": "relation" in self.given, "correlation": robust}
        changed |= {"whiten": self.whiten != "off", "solver": self.solver != "pmd"}
        for name in filter(changed.get, changed):
            value = getattr(self, name)
            unable = [method for method in self.methods if name not in method.takes and value != method.compares]
            # An option may serve just one of several methods, unless the others would then seem to compare its matrix.
            if unable and (len(unable) == len(self.method) or name == "correlation" or value == "adjacency"):
                names = ", ".join(method.name for method in unable)
                raise UsageError(
                    f"--method {names} tests plain {unable[0].compares}, so --{name} {value} cannot apply. Drop one."
                )

    @property
    def methods(self) -> "list[Method]":
        return [method_named(name) for name in self.method]


@dataclass(frozen=True)
class WorkerSettings(Settings):
    workers: int | None = option(None, whole(1, 4096), "Worker processes.  [default: the CPUs granted to the job]")
    scheduler: str | None = option(None, Kind("ADDRESS", TEXT.parse), "Run on this Dask scheduler's workers.")


@dataclass(frozen=True)
class FigureSettings(Settings):
    figure_format: tuple[str, ...] = option(("png",), several(choice("png", "pdf", "svg")), "Formats beside PNG.")


@dataclass(frozen=True)
class ReportSettings(FigureSettings):
    no_report: bool = option(False, SWITCH, "Write no report and no figures.")


@dataclass(frozen=True)
class FolderSettings(Settings):
    force: bool = option(False, SWITCH, "Replace another run's results, but never your own files.")


@dataclass(frozen=True)
class RunSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    out: Path = option(Path("sled_results"), FOLDER, "The result folder.")
    permutation_file: Path | None = option(None, FILE, "Your own relabellings: a column per sample, 1 for case.")
    stop_after: int | None = option(None, PERMUTATIONS, "Stop a test at this many exceedances.")
    shard: tuple[int, int] | None = option(None, SHARD, "Do part I of N; `sled merge` joins the parts.")
    report_modules: int = option(5, whole(1, 12), "How many top modules get figures and edges.")
    dry_run: bool = option(False, SWITCH, "Say what was understood and what it would cost, and write nothing.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(
            self.permutation_file and not self.plain_design,
            "--permutation-file holds two groups, so it cannot serve --groups, --trait or --by.",
        )
        for method in self.methods:
            _refuse(
                not method.permutes and (self.permutation_file or self.strata),
                f"--method {method.name} is a bootstrap and permutes nothing, so --permutation-file and --strata "
                "cannot apply.",
            )


@dataclass(frozen=True)
class MergeSettings(ReportSettings, WorkerSettings):
    pass


@dataclass(frozen=True)
class EnrichSettings(SetFileSettings, ReportSettings):
    gene_sets: Path | None = option(None, FILE, "A GMT file or gene/set table.")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Look only at this module; repeats.")
    min_genes: int = option(3, whole(1, MAX_GENES), "Skip sets with fewer of the tested genes.")
    encoding: str | None = option(None, Kind("NAME", _encoding), "The code page of text that is not Unicode.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.gene_sets is None, "Give the sets to look for: --gene-sets FILE.gmt")


@dataclass(frozen=True)
class FollowUpSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    """A closer look at one module under one setting."""

    @property
    def has_sets(self) -> bool:
        """Without inputs, they are still to come from a result folder."""
        return super().has_sets or not (self.expression or self.cases)

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(
            not any("solver" in method.takes for method in self.methods),
            "This command follows sLED's genes: use --method sled.",
        )
        _refuse(
            not self.plain_design,
            "This command compares two groups. Use --case and --control, without --groups, --trait or --by.",
        )
        _refuse(len(self.beta) > 1 or self.whiten == "both", "Give one --beta, and --whiten off or on.")


@dataclass(frozen=True)
class RobustnessSettings(FollowUpSettings):
    out: Path = option(Path("sled_robustness"), FOLDER, "The result folder.")
    grid: tuple[float, ...] = option(PAPER_SPARSITIES, SPARSITIES, "The sparsities to try.")
    repeats: int = option(10, whole(1, 1000), "Independent p-values for each variant.")
    shrink: tuple[float, ...] = option((0.2, 0.3, 0.4), several(real(1)), "Drop genes below this eigengene |r|.")
    grow: tuple[float, ...] = option((0.75, 0.7, 0.65), several(real(1)), "Add genes above this eigengene |r|.")
    subsamples: int = option(200, whole(1, 100_000), "Refits on random halves of the samples.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.sparsity == ("auto",), "Give the --sparsity to compare with; the results of `sled run` have it.")


@dataclass(frozen=True)
class TuneSettings(FollowUpSettings):
    out: Path = option(Path("sled_tune"), FOLDER, "The result folder.")
    grid: tuple[float, ...] = option(tuple(step / 20 for step in range(2, 19)), SPARSITIES, "The sparsities to try.")
    genes: int | None = option(None, whole(1, MAX_GENES), "Aim for this many genes with non-zero leverage instead.")
    folds: int = option(5, whole(2, 100), "Cross-validation folds.")
    repeats: int = option(10, whole(1, 1000), "Times to redraw the folds.")


@dataclass(frozen=True)
class ModuleSettings(FigureSettings, FolderSettings, StudySettings):
    NOT_FROM_A_CONFIG = ("modules", "select")  # They are for the run that follows.
    out: Path = option(Path("sled_modules"), FOLDER, "The folder to write.")
    top_genes: int | None = option(None, whole(MIN_GENES, MAX_GENES), "Use only this many of the most variable genes.")
    correlation: str = option("pearson", ESTIMATORS, "The correlation estimator.")
    network: str = option("unsigned", choice("unsigned", "signed"), "Whether opposed genes may share a module.")
    power: float | None = option(None, real(50), "The soft threshold.  [default: by the scale-free fit]")
    min_size: int = option(30, whole(MIN_GENES, MAX_GENES), "The fewest genes in a module.")
    merge_height: float = option(0.2, real(1, zero=True), "Merge modules whose eigengenes have 1 - r below this.")
    seed: int = option(1, whole(0), "The random seed, for --missing impute.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.modules, "This command makes the modules. To use only some genes, give their list to --module.")

    def require_grouping(self) -> None:
        if self.group_column or self.case or self.control or self.groups:
            super().require_grouping()


@dataclass(frozen=True)
class ReplicateSettings(ReportSettings, FolderSettings, WorkerSettings, PermutationSettings, StudySettings):
    NOT_FROM_A_CONFIG = ("module", "modules")
    out: Path | None = option(None, FOLDER, "The folder to write.  [default: DIR]")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Test this module of DIR; repeats.")
    finding: str | None = option(None, choice(*METHODS), "Whose findings to test.  [default: the report's method]")
    top: int = option(5, whole(1, MAX_GENES), "How many modules to test if none was significant.")

    @property
    def has_sets(self) -> bool:
        return True

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.module or self.modules, "The genes come from DIR. Choose among its modules with --select.")


@dataclass(frozen=True)
class DesignSettings(FolderSettings, ReadingSettings):
    blocks: str = option("ten-blocks", choice("ten-blocks", "ten-genes"), "As in the paper's tables, or its text.")
    support: str = option("leading", choice("leading", "random"), "Which genes differ: the first, or any.")
    background: Path | None = option(None, FILE, "Your own control matrix, in place of the paper's designs.")

    @property
    def differences(self) -> tuple[str, ...]:
        value = vars(self)["difference"] if "difference" in self.given or not self.background else "factor"
        return (value,) if isinstance(value, str) else value

    def __post_init__(self) -> None:
        super().__post_init__()
        unused = {"base", "distribution", "genes", "blocks", "support"} if self.background else {"module"}
        if not (self.background or set(self.differences) & set(CHANGES)):
            unused |= {"planted_genes", "strength"}
        stray = [flag_name(name) for name in sorted(self.given & unused)]
        stray += [f"--difference {name}" for name in self.differences if self.background and name in PAPER_DIFFERENCES]
        _refuse(stray, f"{', '.join(stray)}: {'not' if self.background else 'only'} with --background.")


@dataclass(frozen=True)
class SimulateSettings(DesignSettings):
    out: Path = option(Path("sled_simulation"), FOLDER, "The folder to write.")
    base: str = option("block-diagonal", BASES, "The controls' covariance; wgcna is an approximation.")
    difference: str = option("block", DIFFERENCES, "How the cases differ; factor with --background.")
    distribution: str = option("normal", DISTRIBUTIONS, "The noise.")
    genes: int = option(100, SIMULATED_GENES, "The number of genes.")
    n_cases: int = option(100, GROUP_SIZE, "The number of cases.")
    n_controls: int = option(100, GROUP_SIZE, "The number of controls.")
    planted_genes: int | None = option(None, whole(2, MAX_GENES), "Genes changed.  [default: the change's own]")
    strength: float | None = option(None, real(1, zero=True), "The share of their variance that changes; likewise.")
    seed: int = option(1, whole(0), "The random seed.")


@dataclass(frozen=True)
class PowerSettings(FigureSettings, DesignSettings, WorkerSettings, StatisticSettings):
    out: Path = option(Path("sled_power"), FOLDER, "The result folder.")
    base: tuple[str, ...] = option(("block-diagonal",), several(BASES), "The controls' covariances.")
    difference: tuple[str, ...] = option(
        ("block",), several(DIFFERENCES), "How the cases differ; factor with --background."
    )
    distribution: tuple[str, ...] = option(("normal",), several(DISTRIBUTIONS), "The noise.")
    genes: tuple[int, ...] = option((100,), several(SIMULATED_GENES), "Numbers of genes.")
    planted_genes: tuple[int, ...] = option(
        (15,), several(whole(2, MAX_GENES)), "Genes changed; each change but factor has its own default."
    )
    strength: tuple[float, ...] = option(
        (0.5,), several(real(1, zero=True)), "The share of their variance that changes; likewise."
    )
    n_cases: tuple[int, ...] = option((100,), several(GROUP_SIZE), "Numbers of cases.")
    control_ratio: float = option(1.0, real(100), "Controls for each case.")
    permutations: int = option(100, PERMUTATIONS, "Relabellings in each repetition.")
    repetitions: int = option(100, whole(1, 1_000_000), "Simulated studies in each cell.")
    alpha: float = option(SIGNIFICANCE, real(0.5), "The significance level.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse(self.alpha * (self.permutations + 1) < 1, "With so few --permutations no p-value can reach --alpha.")
        _refuse(round(min(self.n_cases) * self.control_ratio) < MIN_SAMPLES, "--control-ratio leaves under 4 controls.")


def _refuse(condition: Any, message: str) -> None:
    if condition:
        raise UsageError(message)
