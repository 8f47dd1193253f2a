"""Loading the small study of tests/support.py in other ways, and asking what was said."""

import numpy as np
import pytest

from sled_cli import SledError
from tests.support import load

NO_GROUPS = {"group_column": None, "case": None, "control": None}


def said(messages, text):
    """How many of the messages hold the text."""
    return sum(text in message for message in messages)


def refusal(**options):
    with pytest.raises(SledError) as error:
        load(**options)
    return str(error.value)


def two_files(cases, controls):
    """Writes them, and returns the options that name them."""
    cases.to_csv("a.csv")
    controls.to_csv("b.csv")
    return {"cases": "a.csv", "controls": "b.csv"}


def halves(matrix):
    middle = matrix.shape[1] // 2
    return matrix.iloc[:, :middle], matrix.iloc[:, middle:]


def reasons(notices, kind):
    """Why each gene, sample or module was left out."""
    return {name: reason for its_kind, name, reason in notices.left_out if its_kind == kind}


def genes_by_module(study):
    return {module.name: [study.genes[column] for column in module.genes] for module in study.modules}


def compared_samples(study, comparison, contrast):
    """The ids of a contrast's cases, and of its controls."""
    samples = np.array(study.samples)[comparison.samples_of(contrast)]
    is_case = comparison.design_of(contrast).is_case
    return samples[is_case].tolist(), samples[~is_case].tolist()
