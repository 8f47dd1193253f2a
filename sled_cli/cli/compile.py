import click

command = click.Command("compile")
