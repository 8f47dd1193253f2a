"""What `robustness` and `tune` share: one module, refitted on parts of the samples."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.errors import UsageError, listing
from sled_cli.notices import Notices
from sled_cli.pipeline.planning import engine_for, settings_for
from sled_cli.pipeline.recorded import reported_contrast
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import p_value, z_score
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.contrasts import ContrastStatistics
from sled_cli.stats.methods.method import Engine, Fit, Setting, Statistic
from sled_cli.stats.methods.pooling import pooled_for, statistic_for
from sled_cli.stats.methods.sled.whitening import whiten
from sled_cli.study.checks.verdict import WARNING
from sled_cli.study.loader import Loader
from sled_cli.study.study import Module, Study


@dataclass(frozen=True)
class FocusedStudy:
    """One module in one contrast of a study, under one set of options. `study` has only that contrast's samples."""

    study: Study
    module: Module
    settings: FollowUpSettings
    contrast: str | None  # its name, if the design has several

    @classmethod
    def load(
        cls, loader: Loader, settings: FollowUpSettings, keep_all_genes: bool, folder: Path | None = None
    ) -> "FocusedStudy":
        """`folder` is the run that gave the settings, if any. Raises a UsageError if they leave several modules."""
        study = loader.study(settings, keep_all_genes)
        modules = study.tested_modules
        if len(modules) > 1:
            names = listing([module.name for module in modules])
            raise UsageError(f"This command looks at one module. Choose it with --select, from {names}.")
        (module,) = modules
        if len(study.comparisons[0].contrasts) == 1:
            return cls(_within(study, study.comparisons[0].contrasts[0]), module, settings, None)
        comparison = study.measurements.testable_part(module.genes, study.comparisons[0], settings.min_genes)
        reported = reported_contrast(folder, module.name) if folder else None
        as_reported = [contrast for contrast in comparison.contrasts if contrast.name == reported]
        contrast = as_reported[0] if as_reported else _strongest_contrast(study, comparison, module, settings)
        loader.notices.note(
            f"Looking at the strongest contrast, {contrast.name!r}. Its p-values here do not allow for that choice."
        )
        module = replace(module, genes=study.measurements.of(module.genes, comparison, contrast).genes)
        return cls(_within(study, contrast), module, settings, contrast.name)

    @property
    def title(self) -> str:
        return f"{self.module.name} ({self.contrast})" if self.contrast else self.module.name

    @property
    def record(self) -> dict[str, Any]:
        """What a follow-up's record says that it looked at."""
        return {
            "module": self.module.name,
            "method": self.settings.followed.name,
            "contrast": self.contrast,
            "failed_checks": [check.message for check in self.study.checks if check.status == WARNING],
        }

    def tests(self, n_genes: int, sparsities: tuple[float, ...], notices: Notices) -> tuple[Setting, ...]:
        """The followed method's settings, at these sparsities if it has any."""
        return settings_for(self.settings, self.settings.followed.name, n_genes, notices, sparsities)

    def statistic(self, genes: np.ndarray, tests: tuple[Setting, ...]) -> Statistic:
        """On all samples, for any columns of the study."""
        return statistic_for(self.study.values[:, genes], self.study.design, tests, engine_for(self.settings))

    def prepared_values(self, setting: Setting) -> np.ndarray:
        """The module's values as the test sees them. Refits on some of the samples all start from these."""
        engine = engine_for(self.settings)
        if setting.whitened and engine.align != "none":
            # The test centres and scales each labelling's groups before it whitens them.
            engine = replace(engine, align="plain")
        values = pooled_for(self.study.values[:, self.module.genes], self.study.design, setting, engine).values
        return whiten(values) if setting.whitened else values


def _within(study: Study, contrast: Contrast) -> Study:
    comparison = study.comparisons[0]
    return replace(
        study,
        values=comparison.values_of(contrast, study.values),
        samples=[study.samples[row] for row in comparison.samples_of(contrast)],
        comparisons=[Comparison(comparison.design_of(contrast), (replace(contrast, samples=None),))],
        is_testable=None,
    )


def _strongest_contrast(study: Study, comparison: Comparison, module: Module, settings: FollowUpSettings) -> Contrast:
    """As `sled run` ranks them, on the same relabellings: by p-value, and then by z-score."""
    tests = settings_for(settings, settings.followed.name, len(module.genes), Notices())
    relabellings = Relabellings.plan(comparison.design, settings.seed, settings.permutations)
    with threadpool_limits(1):  # More threads would change the rounding.
        data = study.measurements.of_each_contrast(module.genes, comparison)
        statistics = ContrastStatistics(data, tests, engine_for(settings))
        null = np.vstack([statistics.null(relabellings, block).statistics for block in range(relabellings.n_blocks)])
    ranks = [
        (p_value(column, observed).value, -np.nan_to_num(z_score(column, observed)))
        for column, observed in zip(null.T, statistics.observed)
    ]
    contrast_of_column = [contrast for contrast in comparison.contrasts for _ in tests]
    return contrast_of_column[ranks.index(min(ranks))]


def refit(prepared: np.ndarray, design: Design, samples: np.ndarray, tests: tuple[Setting, ...]) -> list[Fit]:
    """A fit for each test on these rows of `prepared_values`, which are neither aligned nor whitened again."""
    unwhitened = tuple(replace(test, whitened=False) for test in tests)
    return statistic_for(prepared[samples], design.subset(samples), unwhitened, Engine(align="none")).fits
