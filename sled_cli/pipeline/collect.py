"""Makes the result tables from a plan's finished blocks."""

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.run import RunSettings
from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import Runner
from sled_cli.execution.schedule import Finished
from sled_cli.notices import Notices
from sled_cli.pipeline.adjustments import adjust_over_contrasts, adjust_over_genes, adjust_over_modules
from sled_cli.pipeline.background import background_table, with_specific_p_values
from sled_cli.pipeline.cautions import report_alignment, report_solvers
from sled_cli.pipeline.details import with_details
from sled_cli.pipeline.finished_jobs import finished_jobs
from sled_cli.pipeline.gene_tables import gene_table, gene_test_table, leverage_summary
from sled_cli.pipeline.module_rows import module_rows, module_table
from sled_cli.pipeline.module_tests import ModuleTest, module_tests
from sled_cli.pipeline.outcomes import Findings, Outcome, check_table
from sled_cli.pipeline.planning import engine_for
from sled_cli.pipeline.result_rows import result_rows, result_table
from sled_cli.pipeline.shapes import stories_of
from sled_cli.study.study import Study


def collect(
    study: Study, settings: RunSettings, plan: Plan, finished: Finished, runner: Runner, notices: Notices
) -> Findings:
    """`finished` must hold every job's blocks up to its end, its early stop, or where rounds.py cut it. It is emptied,
    to free their memory.

    The runner fits the observed labels again for jobs whose blocks came from checkpoints.
    """
    background = background_table(study, plan, finished)
    tests = module_tests(finished_jobs(plan, finished, runner))
    outcomes = [outcome for test in tests.values() for outcome in test.outcomes]
    report_solvers(outcomes, notices)
    report_alignment(outcomes, plan, notices)

    adjusted = adjust_over_modules(tests)
    significant = {key for key in tests if adjusted[key].q_value <= settings.fdr}
    gene_q_values = adjust_over_genes(outcomes)
    found = [outcome for key in tests if key in significant for outcome in _findings_of(tests[key])]
    stories = stories_of(found, study, runner)

    rows = result_rows(study, settings, tests, stories)
    modules = module_table(study, module_rows(study, settings.method, tests, adjusted, stories))
    modules["fdr"] = settings.fdr
    if settings.background:
        modules = with_specific_p_values(modules, study, background)
    findings = Findings(
        results=result_table(rows),
        modules=modules,
        gene_tests=gene_test_table(study, gene_q_values),
        genes=gene_table(study, outcomes, significant),
        leverage_summary=leverage_summary(outcomes),
        checks=check_table(study.checks),
        outcomes={number: row.outcome for number, row in enumerate(rows) if row.outcome},
        engine=engine_for(settings),
        background=background,
    )
    return with_details(study, findings, settings.report_modules, notices)


def _findings_of(test: ModuleTest) -> list[Outcome]:
    """Of a significant module: its strongest test, and those of every contrast that passes by itself."""
    strongest = test.strongest
    with_p_values = zip(test.outcomes, adjust_over_contrasts(test))
    return [outcome for outcome, p_value in with_p_values if p_value <= SIGNIFICANCE or outcome is strongest]
