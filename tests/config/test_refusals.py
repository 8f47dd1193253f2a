"""Options that contradict each other are refused before any file is read, with a message that names the remedy."""

import pytest

from sled_cli.config.enrich import EnrichSettings
from sled_cli.config.modules import ModuleSettings
from sled_cli.config.power import PowerSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.config.run import RunSettings
from sled_cli.config.simulate import SimulateSettings
from sled_cli.config.tune import TuneSettings
from sled_cli.errors import UsageError
from sled_cli.options import build

TWO_FILES = "cases=a controls=b"
TWO_GROUPS = "group_column=group case=ill control=well"


def settings_of(settings_class, words):
    """From words of the form `name=value`."""
    return build(settings_class, dict(word.split("=") for word in words.split()))


def refusal_of(settings_class, words):
    try:
        settings_of(settings_class, words)
    except UsageError as refusal:
        return str(refusal)
    return None


def refusal_of_files(settings_class, words):
    settings = settings_of(settings_class, words)
    try:
        settings.require_files()
    except UsageError as refusal:
        return str(refusal)
    return None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("long=sample,gene", "--long names three columns: the sample's, the gene's and the value's."),
        ("set_columns=gene", "--set-columns names two columns: the gene's and the set's."),
        ("module=a modules=b", "Give --module (one gene list) or --modules (many sets), not both."),
        ("select=blue", "--select picks sets from a file: add --modules FILE."),
        ("min_genes=11 max_genes=10", "--min-genes is larger than --max-genes."),
        ("covariates=age categorical=batch", "List each --categorical column in --covariates too."),
        (f"trait=age {TWO_GROUPS}", "--trait cannot be combined with --group-column, --case, --control. Drop one."),
        ("trait=age groups=a,b,c by=site", "--trait cannot be combined with --groups, --by. Drop one."),
        (f"trait=age {TWO_FILES}", "--trait cannot be combined with --cases, --controls. Drop one."),
        (f"groups=a,b,c {TWO_GROUPS}", "--groups cannot be combined with --case, --control. Drop one."),
        (f"groups=a,b,c by=site {TWO_FILES}", "--groups cannot be combined with --cases, --controls, --by. Drop one."),
        ("groups=a,b", "--groups needs three or more levels. For two, use --case and --control."),
        ("trait=age covariates=sex,age", "The --trait cannot be a covariate or stratum too."),
        ("trait=age strata=age", "The --trait cannot be a covariate or stratum too."),
        ("group_column=group by=group", "--by needs a column of its own, such as tissue."),
        ("subject=donor by=donor", "--by needs a column of its own, such as tissue."),
        ("encoding=klingon", "--encoding must be a text encoding such as cp1250 or shift_jis, not 'klingon'."),
        ("encoding=base64", "--encoding must be a text encoding such as cp1250 or shift_jis, not 'base64'."),
    ],
)
def test_a_study_that_contradicts_itself_is_refused(words, message):
    assert refusal_of(RunSettings, words) == message


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("beta=3", "--beta needs --relation adjacency."),
        ("correlation=bicor relation=covariance", "--correlation bicor has no covariance."),
        (
            "sparsity=auto,0.2",
            "--sparsity must be auto or a number above 0 and up to 1, with a decimal point, not 'auto,0.2'.",
        ),
    ],
)
def test_a_statistic_that_does_not_exist_is_refused(words, message):
    assert refusal_of(RunSettings, words) == message


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("method=max relation=correlation", "max tests plain covariance, so --relation correlation"),
        ("method=gsca relation=covariance", "gsca tests plain correlation, so --relation covariance"),
        ("method=max,ustat whiten=both", "max, ustat tests plain covariance, so --whiten both"),
        ("method=adaptive solver=l0", "adaptive tests plain correlation, so --solver l0"),
        ("method=sled,max correlation=spearman", "max tests plain covariance, so --correlation spearman"),
        ("method=sled,gsca relation=adjacency", "gsca tests plain correlation, so --relation adjacency"),
    ],
)
def test_an_option_that_a_method_would_only_seem_to_obey_is_refused(words, start):
    assert refusal_of(RunSettings, words) == f"--method {start} cannot apply. Drop one."


@pytest.mark.parametrize("design", ["groups=a,b,c", "trait=age", "by=site"])
def test_only_two_groups_can_have_a_permutation_file(design):
    assert refusal_of(RunSettings, f"{design} permutation_file=p") == (
        "--permutation-file holds two groups, so it cannot serve --groups, --trait or --by."
    )


@pytest.mark.parametrize("words", ["strata=batch", "permutation_file=p"])
def test_a_bootstrap_cannot_be_told_how_to_permute(words):
    assert refusal_of(RunSettings, f"method=sled,mboot {words}") == (
        "--method mboot is a bootstrap and permutes nothing, so --permutation-file and --strata cannot apply."
    )


@pytest.mark.parametrize(
    ("settings_class", "words", "message"),
    [
        (TuneSettings, "method=adaptive", "This varies sLED's sparsity: use --method sled."),
        (TuneSettings, "relation=adjacency beta=2,4", "Give one --beta, and --whiten off or on."),
        (TuneSettings, "whiten=both", "Give one --beta, and --whiten off or on."),
        (TuneSettings, "select=blue expression=x", "--select picks sets from a file: add --modules FILE."),
        (TuneSettings, "select=blue cases=a", "--select picks sets from a file: add --modules FILE."),
        (
            RobustnessSettings,
            "sparsity=auto",
            "Give the --sparsity to compare with; the results of `sled run` have it.",
        ),
        (EnrichSettings, "", "Give the sets to look for: --gene-sets FILE.gmt"),
        (
            ModuleSettings,
            "modules=m",
            "This command makes the modules. To use only some genes, give their list to --module.",
        ),
        (ReplicateSettings, "module=m", "The genes come from DIR. Choose among its modules with --select."),
        (ReplicateSettings, "modules=m", "The genes come from DIR. Choose among its modules with --select."),
        (PowerSettings, "permutations=18", "With so few --permutations no p-value can reach --alpha."),
        (PowerSettings, "n_cases=100,10 control_ratio=0.3", "--control-ratio leaves under 4 controls."),
    ],
)
def test_each_command_refuses_what_it_cannot_do(settings_class, words, message):
    assert refusal_of(settings_class, words) == message


@pytest.mark.parametrize("settings_class", [SimulateSettings, PowerSettings])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("module=m", "--module: only with --background."),
        ("strength=0.5 planted_genes=5", "--planted-genes, --strength: only with --background."),
        ("background=b genes=50 base=wgcna", "--base, --genes: not with --background."),
        ("background=b blocks=ten-genes distribution=t", "--blocks, --distribution: not with --background."),
        ("background=b support=random difference=spiked", "--support, --difference spiked: not with --background."),
    ],
)
def test_a_simulation_refuses_options_that_its_design_would_ignore(settings_class, words, message):
    assert refusal_of(settings_class, words) == message


@pytest.mark.parametrize(
    ("settings_class", "words"),
    [
        (RunSettings, "long=sample,gene,value set_columns=gene,set modules=m select=blue min_genes=10 max_genes=10"),
        (RunSettings, "covariates=age,batch categorical=batch strata=batch permutation_file=p"),
        (RunSettings, "group_column=group groups=a,b,c"),
        (RunSettings, "trait=age covariates=sex strata=batch"),
        (RunSettings, f"{TWO_GROUPS} by=site subject=donor"),
        (RunSettings, "relation=adjacency beta=2,4 correlation=bicor"),
        (RunSettings, "method=mboot"),
        (RunSettings, "method=max relation=covariance"),
        (RunSettings, "method=adaptive,gsca correlation=spearman"),
        (RunSettings, "method=sled,max relation=correlation whiten=on solver=l0"),
        (TuneSettings, "method=adaptive,sled whiten=on sparsity=auto"),
        (TuneSettings, "select=blue"),
        (ReplicateSettings, "select=blue expression=x"),
        (ModuleSettings, "module=m"),
        (PowerSettings, "permutations=19 n_cases=10 control_ratio=0.36"),
        (PowerSettings, "difference=block,gain planted_genes=5 strength=0.2"),
        (SimulateSettings, "background=b module=m difference=none planted_genes=5"),
    ],
)
def test_the_nearest_sound_options_are_accepted(settings_class, words):
    assert refusal_of(settings_class, words) is None


def test_of_several_faults_the_reading_is_refused_first_and_the_commands_own_last():
    faults = {
        "long=a": "--long",
        "set_columns=a": "--set-columns",
        "select=a": "--select",
        "beta=3": "--beta",
        "by=site permutation_file=p": "--permutation-file",
    }
    while faults:
        message = refusal_of(RunSettings, " ".join(faults))
        assert message.startswith(faults.pop(next(iter(faults))))


NEEDS_FILES = "Give --cases and --controls, or --expression with --samples."
NEEDS_GROUPS = "--expression needs --group-column, --case and --control; or --groups; or --trait."
NEEDS_ALL_FOUR = "To check two files' groups, give --samples, --group-column, --case and --control."


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", NEEDS_FILES),
        ("cases=a", NEEDS_FILES),
        ("controls=b", NEEDS_FILES),
        (TWO_FILES, None),
        (f"{TWO_FILES} samples=s", None),
        (f"{TWO_FILES} samples=s {TWO_GROUPS}", None),
        (f"{TWO_FILES} {TWO_GROUPS}", NEEDS_ALL_FOUR),
        (f"{TWO_FILES} samples=s group_column=group case=ill", NEEDS_ALL_FOUR),
        ("expression=x controls=b", "Give --expression, or --cases and --controls, not both."),
        ("expression=x", NEEDS_GROUPS),
        ("expression=x group_column=group case=ill", NEEDS_GROUPS),
        ("expression=x case=ill control=well", NEEDS_GROUPS),
        ("expression=x groups=a,b,c", NEEDS_GROUPS),
        ("expression=x group_column=group case=ill control=ill", "--case and --control name the same group."),
        (f"expression=x {TWO_GROUPS}", None),
        ("expression=x group_column=group groups=a,b,c", None),
        ("expression=x trait=age", None),
    ],
)
def test_a_run_needs_two_files_or_one_with_its_groups(words, message):
    assert refusal_of_files(RunSettings, words) == message


def test_modules_can_be_built_without_groups_but_not_with_half_of_them():
    assert refusal_of_files(ModuleSettings, "expression=x") is None
    for words in ("group_column=group", "case=ill", "control=well", "groups=a,b,c"):
        assert refusal_of_files(ModuleSettings, f"expression=x {words}") == NEEDS_GROUPS
