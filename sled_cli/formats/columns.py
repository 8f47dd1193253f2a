"""Tells ids and annotation from measurements, by the names that pipelines give their columns and rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

SYMBOL_NAMES = {
    "symbol", "genesymbol", "genename", "hugosymbol", "hgncsymbol", "externalgenename", "mgisymbol", "featurename",
    "genesymbols", "prgenesymbol", "genenames", "symbols", "officialsymbol", "officialgenesymbol", "approvedsymbol",
    "geneshortname", "associatedgenename", "ilmngene", "pggenes", "genenamesprimary", "entrezgenesymbol", "hgnc",
    "hugo", "ucscrefgenename", "geneassignment",
}  # fmt: skip
STABLE_ID_NAMES = {
    "geneid",
    "geneids",
    "ensemblid",
    "ensemblgeneid",
    "ensembl",
    "ensemblgene",
    "phenotypeid",
    "featureid",
}
ENTREZ_NAMES = {"entrez", "entrezid", "entrezgene", "entrezgeneid", "ncbigeneid", "locuslinkid"}
GENE_ID_NAMES = SYMBOL_NAMES | STABLE_ID_NAMES | ENTREZ_NAMES | {
    "gene", "genes", "idref", "probe", "probeid", "probeset", "probesetid", "feature", "transcriptid", "targetid",
    "trackingid", "tx", "identifier", "proteinids", "majorityproteinids", "proteingroup", "nodename", "altname",
}  # fmt: skip
SAMPLE_ID_NAMES = {
    "sampleid",
    "samplename",
    "samples",
    "subject",
    "subjectid",
    "patient",
    "patientid",
    "barcode",
    "iid",
}
# Xena calls its column of genes `sample`, so that name says nothing about the orientation.
ID_NAMES = (
    GENE_ID_NAMES | SAMPLE_ID_NAMES | {"", "id", "name", "sample", "index", "rownames", "rowname", "unnamed0", "x"}
)
GENE_ANNOTATION_NAMES = {
    "chr", "chrom", "chromosome", "chromosomename", "seqname", "seqnames", "start", "end", "stop", "chromstart",
    "chromend", "startposition", "endposition", "genestart", "geneend", "position", "tss", "strand", "length", "width",
    "genelength", "effectivelength", "efflength", "transcriptlength", "exonlength", "gccontent", "percentgc",
    "description", "genedescription", "biotype", "genebiotype", "genetype", "transcriptids", "cytoband", "locus",
    "hgncid", "taxid", "basemean", "aveexpr", "logfc", "log2foldchange", "lfcse", "pvalue", "padj", "adjpval",
    "gweight", "gorder", "nsequences", "nproteotypicsequences", "proteotypic", "precursorcharge", "molweightkda",
    "sequencelength", "qvalue",
}  # fmt: skip
# A + in one of these marks a row that is no measurement of a gene.
FLAG_NAMES = {"reverse", "potentialcontaminant", "contaminant", "onlyidentifiedbysite"}
CLINICAL_NAMES = {
    "futime", "fustat", "os", "ostime", "osstatus", "osmonths", "osdays", "osevent", "dfs", "dfstime", "dfsmonths",
    "pfs", "pfstime", "pfsmonths", "pfi", "pfitime", "dfi", "dfitime", "dss", "dsstime", "rfstime", "time", "event",
    "survival", "survivaltime", "vitalstatus", "daystodeath", "daystolastfollowup", "ageatdiagnosis", "stage", "grade",
    "purity", "tumorpurity", "weight", "height", "pmi", "smoking", "response", "outcome", "treatment", "dose",
}  # fmt: skip
# The columns of a file that holds one sample, measured in several ways.
ONE_SAMPLE_NAMES = {
    "unstranded", "strandedfirst", "strandedsecond", "tpmunstranded", "fpkmunstranded", "fpkmuqunstranded", "tpm",
    "fpkm", "numreads", "expectedcount", "estcounts", "coverage", "rawcount", "scaledestimate", "isopct",
    "posteriormeancount", "pmetpm", "pmefpkm", "fpkmconflo", "fpkmconfhi",
}  # fmt: skip
# Words that stand before or after each sample's name. Where a table has several, the first of these is read.
MEASURES = (
    "MaxLFQ Intensity", "LFQ intensity", "Reporter intensity corrected", "Reporter intensity", "PG.Quantity",
    "Abundances (Normalized):", "Abundance:", "Intensity", "iBAQ", "AVG_Signal", "TPM", "FPKM",
)  # fmt: skip
_DETECTION = re.compile(r"(.*[\W_])?(detection([\W_]?p([\W_]?val(ue)?)?)?|abs_call)([\W_].*)?", re.IGNORECASE)
SAMPLE_ANNOTATION_NAMES = {
    "group", "condition", "diagnosis", "status", "label", "class", "batch", "age", "sex", "gender", "bmi", "rin",
    "timepoint", "replicate", "libsize", "librarysize", "sizefactor",
}  # fmt: skip
SUMMARY_NAMES = {
    "total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev", "rowsums", "colsums", "rowmeans",
    "colmeans", "eweight", "eorder",
}  # fmt: skip
_ROW_LABELS = re.compile(r"|unnamed0\d?|index|level0|x")
# HTSeq's counters (without the underscores before version 0.5.4) and STAR's.
_COUNTERS = re.compile(
    r"X?__\w+|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def without_measure(name: str, measure: str) -> str | None:
    """The sample's own name, if `name` is that with the measure before or after it."""
    found = _measure_pattern(measure).fullmatch(name)
    return found and (found[1] or found[2])


@cache
def _measure_pattern(measure: str) -> re.Pattern:
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", measure)))
    return re.compile(rf"{words}[\W_]+(.+)|(.+?)[\W_]+{words}", re.IGNORECASE)


def is_summary(name: str) -> bool:
    return plain_name(name) in SUMMARY_NAMES or _COUNTERS.fullmatch(name) is not None


def are_row_numbers(cells: list[str]) -> bool:
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


def are_default_labels(cells: list[str]) -> bool:
    """As pandas makes them up, from 0. People number their samples from 1."""
    return cells[:1] == ["0"] and are_row_numbers(cells)


@dataclass(frozen=True)
class Roles:
    values: list[int]
    annotation: list[int]
    ids: int | None
    symbols: int | None
    unlisted: tuple[int, ...] = ()  # numbers that no sheet asks for, and that are never parsed


def assign_roles(
    names: list[str], numeric: list[bool], cells_of: Callable[[int], list[str]], fixed: int | None = None
) -> Roles:
    """`cells_of` gives a column's first cells. `fixed` is the number of annotation columns, if the format tells."""
    plain = [plain_name(name) for name in names]
    is_bed = plain[0] in GENE_ANNOTATION_NAMES and len(names) > 4 and "start" in plain[1] and "end" in plain[2]
    if is_bed:
        fixed = 6 if plain[5:6] == ["strand"] else 4  # QTLtools adds a group id and the strand.
    # Each time that pandas or R saves a table, it may gain another column of row labels.
    labels = 0
    while (
        labels < len(names) - 1 and _ROW_LABELS.fullmatch(plain[labels]) and all(map(str.isdecimal, cells_of(labels)))
    ):
        labels += 1
    known = GENE_ANNOTATION_NAMES | GENE_ID_NAMES | SAMPLE_ID_NAMES | FLAG_NAMES
    is_annotation = [
        not number or key in known or bool(_DETECTION.fullmatch(name))
        for name, key, number in zip(names, plain, numeric)
    ]
    is_annotation[labels] |= plain[labels] in ID_NAMES or _could_be_ids(cells_of(labels))
    leading = max(labels, fixed or 0)
    annotation = [index for index, flag in enumerate(is_annotation) if flag or index < leading]
    candidates = [index for index in annotation if plain[index] not in GENE_ANNOTATION_NAMES | SAMPLE_ANNOTATION_NAMES]
    # Unnamed numbers beside symbols may be Entrez ids. Beside other ids, they are only the rows' numbers.
    if labels and labels in candidates and (plain[labels] not in SYMBOL_NAMES or are_row_numbers(cells_of(labels - 1))):
        candidates = candidates[labels:]
    elif labels:
        candidates = candidates[labels - 1 :]
    ids = 3 if is_bed else candidates[0] if candidates else None
    if ids is not None and plain[ids] in SYMBOL_NAMES:
        ids = next((index for index in candidates if plain[index] in STABLE_ID_NAMES), ids)
    symbols = next((index for index in annotation if plain[index] in SYMBOL_NAMES), None)
    if symbols is None:
        symbols = next((index for index in annotation if plain[index] in ("gene", "genes") and index != ids), None)
    return Roles(sorted(set(range(len(names))) - set(annotation)), annotation, ids, symbols)


def _could_be_ids(cells: list[str]) -> bool:
    """Whole numbers under an unknown name are ids only if they are padded with zeros or count the rows."""
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    return all(cell.isdecimal() for cell in cells) and (padded or are_row_numbers(cells))
