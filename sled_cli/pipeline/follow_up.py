"""What `robustness` and `tune` share: one module, refitted on parts of the samples."""

from dataclasses import dataclass, replace

import numpy as np

from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.errors import UsageError, listing
from sled_cli.notices import Notices
from sled_cli.pipeline.planning import engine_for, settings_for
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Engine, Fit, Setting, Statistic
from sled_cli.stats.methods.pooling import pooled_for, statistic_for
from sled_cli.stats.methods.sled.whitening import whiten
from sled_cli.study.loader import Loader
from sled_cli.study.study import Module, Study


@dataclass(frozen=True)
class FocusedStudy:
    """One module of a study, under one set of options."""

    study: Study
    module: Module
    settings: FollowUpSettings

    @classmethod
    def load(cls, loader: Loader, settings: FollowUpSettings, keep_all_genes: bool) -> "FocusedStudy":
        """Raises a UsageError if the settings leave several modules."""
        study = loader.study(settings, keep_all_genes)
        modules = study.tested_modules
        if len(modules) > 1:
            names = listing([module.name for module in modules])
            raise UsageError(f"This command looks at one module. Choose it with --select, from {names}.")
        return cls(study, modules[0], settings)

    def tests(self, n_genes: int, sparsities: tuple[float, ...], notices: Notices) -> tuple[Setting, ...]:
        """sLED's settings at these sparsities, whatever other methods were named."""
        method = next(method.name for method in self.settings.methods if "solver" in method.takes)
        return settings_for(self.settings, method, n_genes, notices, sparsities)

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


def refit(prepared: np.ndarray, design: Design, samples: np.ndarray, tests: tuple[Setting, ...]) -> list[Fit]:
    """A fit for each test on these rows of `prepared_values`, which are neither aligned nor whitened again."""
    unwhitened = tuple(replace(test, whitened=False) for test in tests)
    return statistic_for(prepared[samples], design.subset(samples), unwhitened, Engine(align="none")).fits
