"""Pairs sample ids, which pipelines wrap in paths, endings and prefixes."""

import os
import re
from collections.abc import Iterator, Sequence

from sled_cli.formats.columns import MEASURES, without_measure
from sled_cli.study.ids.pairing import Key, Pairs, add_pairs, all_paired
from sled_cli.study.ids.spelling import as_r_name

_FILE_ENDING = re.compile(
    r"\.(bam|sam|cram|cel|sf|tab|txt|tsv|counts?|results|fastq|fq|raw|mzml|mzxml|wiff|dia|d|idat|gpr|rcc)(\.gz)?$",
    re.IGNORECASE,
)
_PIPELINE_ENDING = re.compile(
    r"([._-]?(Aligned|sortedByCoord|ReadsPerGene)|[._-](out|sorted|sort|markdup|dedup|genes|htseq))+$", re.IGNORECASE
)
# Each way of trimming a path costs a pass over all the ids, so only this many words are tried from each end.
MOST_LEADING_WORDS = 20
MOST_TRAILING_WORDS = 8

# The first word of each measure: a quick test of whether any could be there.
_MEASURE_WORD = re.compile("|".join(re.findall(r"[A-Za-z]+", measure)[0] for measure in MEASURES), re.IGNORECASE)

_BARCODE = re.compile(r"TCGA[-._]\w\w[-._]\w{4}[-._]\d\d", re.IGNORECASE)
# A TCGA barcode begins with the ids of its vial, its sample and its patient.
_SAMPLE_LENGTHS = (len("TCGA-02-0001-01C"), len("TCGA-02-0001-01"))
PATIENT_LENGTH = len("TCGA-02-0001")


def _as_spreadsheet_number(name: str) -> str:
    """A spreadsheet makes a number of 01005, and may show it as 1005, 1005.0 or 1,005."""
    if name.isascii() and name.isdecimal():  # As a biobank's ids are, by the hundred thousand.
        return name.lstrip("0") or "0"
    if re.fullmatch(r"\d{1,3}(,\d{3})+", name):
        name = name.replace(",", "")
    name = as_r_name(name)
    number = re.fullmatch(r"0*(\d+?)(\.0)?", name)
    return number[1] if number else name


# From the strictest to the loosest.
_KEYS: list[Key] = [str, str.casefold, as_r_name, _as_spreadsheet_number]


def pair_samples(left: Sequence[str], right: Sequence[str], exact: bool = False) -> Pairs:
    """The position on the right of each id on the left that has just one partner."""
    pairs: Pairs = {}
    if exact:
        add_pairs(pairs, left, right, [str])
        return pairs
    add_pairs(pairs, left, right, _KEYS)
    for unwrap in (_from_file_names, _without_measures, _from_barcodes):
        if all_paired(pairs, left, right):
            break
        for unwrapped in unwrap(left):
            add_pairs(pairs, unwrapped, right, _KEYS)
        for unwrapped in unwrap(right):
            add_pairs(pairs, left, unwrapped, _KEYS)
    return pairs


def _from_file_names(names: Sequence[str]) -> Iterator[list[str]]:
    """What the ids may have been, if most are now paths such as star/S1/Aligned.out.bam or bam.S1.bam."""
    if sum(map(_is_file_name, names)) <= len(names) / 2:
        return
    stems = [_without_endings(name) for name in names]
    yield [re.split(r"[/\\]", stem)[-1] for stem in stems]

    # Words that every path begins or ends with may be the pipeline's, or may be part of the id.
    paths = [re.split(r"[\W_]", stem) for stem in stems]
    n_leading = len(os.path.commonprefix(paths))
    n_trailing = len(os.path.commonprefix([words[::-1] for words in paths]))
    for leading in range(min(n_leading, MOST_LEADING_WORDS) + 1):
        for trailing in range(min(n_trailing, MOST_TRAILING_WORDS) + 1):
            yield [".".join(words[leading : len(words) - trailing]) for words in paths]


def _is_file_name(name: str) -> bool:
    return bool(_FILE_ENDING.search(name)) or "/" in name or "\\" in name


def _without_endings(name: str) -> str:
    name = _FILE_ENDING.sub("", name)
    name = _PIPELINE_ENDING.sub("", name)
    return name.rstrip("/\\")


def _without_measures(names: Sequence[str]) -> Iterator[list[str]]:
    """Without words such as `LFQ intensity`. A sample's several measures then look alike, so none is paired."""
    if any(_MEASURE_WORD.search(name) for name in names):
        samples = [_without_any_measure(name) for name in names]
        yield samples
        yield from _from_file_names(samples)


def _without_any_measure(name: str) -> str:
    for measure in MEASURES:
        if sample := without_measure(name, measure):
            return sample
    return ""


def _from_barcodes(names: Sequence[str]) -> Iterator[list[str]]:
    barcodes = [name if is_barcode(name) else "" for name in names]
    if any(barcodes):
        for length in _SAMPLE_LENGTHS:
            yield [barcode[:length] for barcode in barcodes]
        # A patient with both tissues stands for the tumour.
        yield ["" if is_normal_tissue(barcode) else barcode[:PATIENT_LENGTH] for barcode in barcodes]
        yield [barcode[:PATIENT_LENGTH] for barcode in barcodes]


def is_barcode(name: str) -> bool:
    """Whether it is TCGA's name for a sample, and not just for a patient."""
    return _BARCODE.match(name) is not None


def is_normal_tissue(name: str) -> bool:
    """Whether it is a TCGA barcode with a sample type from 10 to 19."""
    return is_barcode(name) and name[PATIENT_LENGTH + 1] == "1"
