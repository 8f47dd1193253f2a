"""The names that pipelines give their columns and rows, by what they hold.

The sets have each name as `plain_name` gives it, so `Gene.Symbol` and `gene_symbol` are one entry.
"""

import re
from functools import cache

SYMBOL_NAMES = {
    "symbol", "genesymbol", "genename", "hugosymbol", "hgncsymbol", "externalgenename", "mgisymbol", "featurename",
    "genesymbols", "prgenesymbol", "genenames", "symbols", "officialsymbol", "officialgenesymbol", "approvedsymbol",
    "geneshortname", "associatedgenename", "ilmngene", "pggenes", "genenamesprimary", "entrezgenesymbol", "hgnc",
    "hugo", "ucscrefgenename", "geneassignment",
}  # fmt: skip
# Several genes may share a symbol, so these are the better ids where a table has both.
STABLE_ID_NAMES = {
    "geneid", "geneids", "ensemblid", "ensemblgeneid", "ensembl", "ensemblgene", "phenotypeid", "featureid",
}  # fmt: skip
ENTREZ_NAMES = {"entrez", "entrezid", "entrezgene", "entrezgeneid", "ncbigeneid", "locuslinkid"}
GENE_ID_NAMES = SYMBOL_NAMES | STABLE_ID_NAMES | ENTREZ_NAMES | {
    "gene", "genes", "idref", "probe", "probeid", "probeset", "probesetid", "feature", "transcriptid", "targetid",
    "trackingid", "tx", "identifier", "proteinids", "majorityproteinids", "proteingroup", "nodename", "altname",
    "olinkid", "uniprot", "uniprotid", "seqid", "aptname", "biochemical", "chemicalname", "metabolite",
    "metabolitename", "metaboliteid",
}  # fmt: skip
# As the label of a header row, `Assay` names genes too. As that of a column, it may describe samples.
GENE_ROW_NAMES = GENE_ID_NAMES | {"assay"}
SAMPLE_ID_NAMES = {
    "sampleid", "samplename", "samples", "subject", "subjectid", "patient", "patientid", "barcode", "iid", "eid",
    "feid", "participantid", "parentsamplename", "clientidentifier",
}  # fmt: skip
# These say nothing about the orientation. Even `sample` does not, since Xena calls its column of genes that.
_NEUTRAL_ID_NAMES = {"", "id", "name", "sample", "index", "rownames", "rowname", "unnamed0", "x"}
ID_NAMES = GENE_ID_NAMES | SAMPLE_ID_NAMES | _NEUTRAL_ID_NAMES

# Facts about a gene. Many are numbers, which only the name tells from a sample's.
GENE_ANNOTATION_NAMES = {
    "chr", "chrom", "chromosome", "chromosomename", "seqname", "seqnames", "start", "end", "stop", "chromstart",
    "chromend", "startposition", "endposition", "genestart", "geneend", "position", "tss", "strand", "length", "width",
    "genelength", "effectivelength", "efflength", "transcriptlength", "exonlength", "gccontent", "percentgc",
    "description", "genedescription", "biotype", "genebiotype", "genetype", "transcriptids", "cytoband", "locus",
    "hgncid", "taxid", "basemean", "aveexpr", "logfc", "log2foldchange", "lfcse", "pvalue", "padj", "adjpval",
    "gweight", "gorder", "nsequences", "nproteotypicsequences", "proteotypic", "precursorcharge", "molweightkda",
    "sequencelength", "qvalue",
}  # fmt: skip
# Rows above or below the samples, in which Olink and Nightingale say something of each assay.
ASSAY_FACT_NAMES = {
    "lod", "maxlod", "platelod", "missingdatafreq", "normalization", "lloq", "uloq", "assaywarning",
    "lowestquantifiablelevel", "highestquantifiablelevel", "success",
}  # fmt: skip
# A + in one of these marks a row that is no measurement of a gene.
FLAG_NAMES = {"reverse", "potentialcontaminant", "contaminant", "onlyidentifiedbysite"}
# Facts about a sample, which could pass for genes where samples are in rows.
SAMPLE_ANNOTATION_NAMES = {
    "group", "condition", "diagnosis", "status", "label", "class", "batch", "age", "sex", "gender", "bmi", "rin",
    "timepoint", "replicate", "libsize", "librarysize", "sizefactor",
}  # fmt: skip
NEVER_IDS = GENE_ANNOTATION_NAMES | SAMPLE_ANNOTATION_NAMES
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
    "Peak area", "Peak height",
)  # fmt: skip
# Arrays give each sample a second column, which says whether each probe was detected.
_DETECTION = re.compile(r"(.*[\W_])?(detection([\W_]?p([\W_]?val(ue)?)?)?|abs_call)([\W_].*)?", re.IGNORECASE)

SUMMARY_NAMES = {
    "total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev", "rowsums", "colsums", "rowmeans",
    "colmeans", "eweight", "eorder",
}  # fmt: skip
# HTSeq's counters (without the underscores before version 0.5.4) and STAR's.
_COUNTERS = re.compile(
    r"X?__\w+|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)


def plain_name(name: str) -> str:
    """In lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def positions_named(wanted: str, names: list[str]) -> list[int]:
    """Exactly so, or else but for letter case and punctuation."""
    exact = [position for position, name in enumerate(names) if name == wanted]
    return exact or [position for position, name in enumerate(names) if plain_name(name) == plain_name(wanted)]


def is_row_label_name(plain: str) -> bool:
    """Whether pandas or R gives this plain name, or the empty one, to row labels that had none."""
    return re.fullmatch(r"|unnamed0\d?|index|level0|x", plain) is not None


def is_id_name(name: str) -> bool:
    """Whether a column or header row says by this name, as it is written, that it holds ids."""
    plain = plain_name(name)
    return not is_row_label_name(plain) and (plain in ID_NAMES or plain in GENE_ROW_NAMES)


def is_counter_name(name: str) -> bool:
    """Whether numbers that count up under this name, as it is written, are no more than row numbers."""
    plain = plain_name(name)
    return is_row_label_name(plain) or re.fullmatch(r"no|nr|n|num|number|obs|row(id|no|number|\d*)", plain) is not None


def is_detection(name: str) -> bool:
    """Whether a column of this name says if an array's probes were detected. The name is as written, not plain."""
    return _DETECTION.fullmatch(name) is not None


def is_summary(name: str) -> bool:
    """Whether it names a total or a counter of reads, and so neither a gene nor a sample."""
    return plain_name(name) in SUMMARY_NAMES or _COUNTERS.fullmatch(name) is not None


def without_measure(name: str, measure: str) -> str | None:
    """The sample's own name, if `name` is that with the measure before or after it."""
    match = _measure_pattern(measure).fullmatch(name)
    if match is None:
        return None
    return match["after"] or match["before"]


@cache
def _measure_pattern(measure: str) -> re.Pattern:
    """Any punctuation may stand between its words, since R turns spaces into dots."""
    words = re.findall(r"[^\W_]+", measure)
    phrase = r"[\W_]*".join(map(re.escape, words))
    return re.compile(rf"{phrase}[\W_]+(?P<after>.+)|(?P<before>.+?)[\W_]+{phrase}", re.IGNORECASE)


def are_row_numbers(labels: list[str]) -> bool:
    """Whether they count up from 0, as in pandas, or from 1, as in R."""
    return _count_from(0, labels) or _count_from(1, labels)


def are_default_labels(labels: list[str]) -> bool:
    """As pandas makes them up, from 0. People number their samples from 1."""
    return bool(labels) and _count_from(0, labels)


def _count_from(first: int, labels: list[str]) -> bool:
    return all(label == str(number) for number, label in enumerate(labels, first))
