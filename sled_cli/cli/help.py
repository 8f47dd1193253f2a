"""Lists a command's flags under titles, those that most users need first."""

import click

from sled_cli.options import flag_name

# A flag that is not here is the command's own, and follows the first group.
SECTIONS = {
    "Start here": "cases controls expression samples group_column case control modules method permutations "
    "out config dry_run",
    "Other designs": "groups trait by covariates categorical strata subject drop_incomplete",
    "Genes": "module select min_genes max_genes set_layout set_columns",
    "Cleaning": "transform missing missing_value duplicates",
    "The test": "correlation sparsity relation beta whiten solver align stop_after seed permutation_file precision",
    "Reading, if a guess is wrong": "genes_in sample_column gene_column symbol_column annotation data_columns measure "
    "keep_flagged exact_ids long layer worksheet object decimal encoding",
    "Running": "workers memory shard scheduler",
    "Output": "force no_report report_modules figure_format quiet help",
}


class GroupedCommand(click.Command):
    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(parameter.opts, key=len): record
            for parameter in self.get_params(context)
            if (record := parameter.get_help_record(context))
        }
        (first, common), *others = (
            (title, [records.pop(flag) for flag in map(flag_name, names.split()) if flag in records])
            for title, names in SECTIONS.items()
        )
        for title, rows in ((first, common), (f"Options of {self.name}", list(records.values())), *others):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
