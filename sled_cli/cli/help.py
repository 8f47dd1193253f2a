"""Lists a command's flags under titles, those that most users need first."""

import click

from sled_cli.options import flag_name

# A flag that is not here is the command's own, and follows the first group.
SECTIONS = {
    "Start here": "cases controls expression samples group_column case control modules method permutations "
    "out config dry_run",
    "Other designs": "groups trait by covariates categorical strata subject drop_incomplete",
    "Single cells": "cells min_cells",
    "Genes": "module select min_genes max_genes set_layout set_columns",
    "Cleaning": "transform missing missing_value duplicates",
    "Is it biology?": "background remove_factors",
    "The test": "correlation sparsity relation beta whiten solver align fdr stop_after seed permutation_file precision",
    "Reading, if a guess is wrong": "genes_in sample_column gene_column symbol_column annotation data_columns measure "
    "keep_flagged exact_ids long layer worksheet object decimal encoding",
    "Running": "workers memory shard scheduler",
    "Output": "force no_report report_modules figure_format quiet help",
}

# A flag as it is typed, and what it does.
HelpRow = tuple[str, str]


class GroupedCommand(click.Command):
    """A command whose `--help` lists its flags by SECTIONS."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in self._sections(context):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _sections(self, context: click.Context) -> list[tuple[str, list[HelpRow]]]:
        unplaced = self._rows_by_flag(context)
        sections = []
        for title, names in SECTIONS.items():
            flags = [flag_name(name) for name in names.split()]
            rows = [unplaced.pop(flag) for flag in flags if flag in unplaced]
            sections.append((title, rows))
        sections.insert(1, (f"Options of {self.name}", list(unplaced.values())))
        return sections

    def _rows_by_flag(self, context: click.Context) -> dict[str, HelpRow]:
        rows = {}
        for parameter in self.get_params(context):
            row = parameter.get_help_record(context)
            if row:  # The argument DIR has none.
                long_flag = max(parameter.opts, key=len)
                rows[long_flag] = row
        return rows
