"""Tells ids and annotation from measurements, by the names that pipelines give their columns and rows."""

import re
from dataclasses import dataclass

SYMBOL_NAMES = {
    "symbol", "genesymbol", "genename", "hugosymbol", "hgncsymbol", "externalgenename", "mgisymbol", "featurename",
    "genesymbols", "prgenesymbol",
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
    "trackingid", "tx", "identifier",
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
}  # fmt: skip
SAMPLE_ANNOTATION_NAMES = {
    "group", "condition", "diagnosis", "status", "label", "class", "batch", "age", "sex", "gender", "bmi", "rin",
    "timepoint", "replicate", "libsize", "librarysize", "sizefactor",
}  # fmt: skip
SUMMARY_NAMES = {
    "total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev", "rowsums", "colsums", "rowmeans",
    "colmeans",
}  # fmt: skip
# HTSeq's counters (without the underscores before version 0.5.4) and STAR's.
_COUNTERS = re.compile(
    r"X?__\w+|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def is_summary(name: str) -> bool:
    return plain_name(name) in SUMMARY_NAMES or _COUNTERS.fullmatch(name) is not None


def are_row_numbers(cells: list[str]) -> bool:
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


@dataclass(frozen=True)
class Roles:
    values: list[int]
    annotation: list[int]
    ids: int | None
    symbols: int | None


def assign_roles(names: list[str], numeric: list[bool], first_cells: list[str], fixed: int | None = None) -> Roles:
    """`numeric` says which columns hold numbers. `fixed` is the number of annotation columns, if the format tells."""
    plain = [plain_name(name) for name in names]
    is_bed = plain[0] in GENE_ANNOTATION_NAMES and len(names) > 4 and "start" in plain[1] and "end" in plain[2]
    if is_bed:
        fixed = 6 if plain[5:6] == ["strand"] else 4  # QTLtools adds a group id and the strand.
    known = GENE_ANNOTATION_NAMES | GENE_ID_NAMES | SAMPLE_ID_NAMES | {"unnamed0"}
    is_annotation = [not number or name in known for name, number in zip(plain, numeric)]
    is_annotation[0] |= plain[0] in ID_NAMES or _could_be_ids(first_cells)
    if len(names) > 1 and plain[0] in ("", "unnamed0") and plain[1] in ID_NAMES - {"", "x"}:
        is_annotation[1] = True  # Row numbers, then ids that are numbers too.
    is_annotation[: fixed or 0] = [True] * (fixed or 0)
    annotation = [index for index, flag in enumerate(is_annotation) if flag]
    candidates = [index for index in annotation if plain[index] not in GENE_ANNOTATION_NAMES | SAMPLE_ANNOTATION_NAMES]
    unnamed_numbers = plain[0] in ("", "unnamed0", "index", "x") and all(cell.isdecimal() for cell in first_cells)
    if (
        unnamed_numbers
        and candidates[:2] == [0, 1]
        and (are_row_numbers(first_cells) or plain[1] in ID_NAMES - SYMBOL_NAMES)
    ):
        candidates.pop(0)
    ids = 3 if is_bed else candidates[0] if candidates else None
    if ids is not None and plain[ids] in SYMBOL_NAMES:
        ids = next((index for index in candidates if plain[index] in STABLE_ID_NAMES), ids)
    symbols = next((index for index in annotation if plain[index] in SYMBOL_NAMES), None)
    return Roles([index for index, flag in enumerate(is_annotation) if not flag], annotation, ids, symbols)


def _could_be_ids(cells: list[str]) -> bool:
    """Whole numbers under an unknown name are ids only if they are padded with zeros or count the rows."""
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    return all(cell.isdecimal() for cell in cells) and (padded or are_row_numbers(cells))
