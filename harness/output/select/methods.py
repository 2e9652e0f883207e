"""A paragraph on how a table was analysed, for a paper, and its references."""

import re
import unicodedata

from ...analysis.findings import Findings
from ...analysis.performance import HELD_OUT
from ...messages import plural
from ...model import FAMILIES
from ...tables.notes import WARNING
from .conclusion import joined

_DONE = re.compile(r"(dropped|imputed|added|weighted|parted|took a blank|set|read '.* as 1 to|left out|joined) ")
_ADVICE = re.compile(r" \((or use |see )?--[^()]*\)|; [^;]* \(see --\w+\)")
_MODELS = {
    "gaussian": "linear",
    "binomial": "logistic",
    "poisson": "Poisson",
    "multinomial": "multinomial logistic",
    "cox": "Cox",
}
_ACCENTS = {"`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", '"': "\u0308"}
_OURS = (
    "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach "
    "to multiple testing. Journal of the Royal Statistical Society: Series B 57, 289–300.",
    "Buckland, S. T., Burnham, K. P. and Augustin, N. H. (1997). Model selection: an integral part of inference. "
    "Biometrics 53, 603–618.",
    "Mitchell, T. J. and Beauchamp, J. J. (1988). Bayesian variable selection in linear regression. Journal of the "
    "American Statistical Association 83, 1023–1032.",
    "Nadeau, C. and Bengio, Y. (2003). Inference for the generalization error. Machine Learning 52, 239–281.",
    "Zhong, H. and Prentice, R. L. (2008). Bias-reduced estimators and confidence intervals for odds ratios in "
    "genome-wide association studies. Biostatistics 9, 621–634.",
)


def paragraph(findings: Findings) -> str:
    """Empty for a folder from before there were conclusions."""
    if (conclusion := findings.conclusion) is None:
        return ""
    facts, study = findings.facts, findings.observed.study
    steps = [
        _ADVICE.sub("", line).replace(" as asked:", "")
        for line in facts.notes
        if _DONE.match(line) and not line.startswith(WARNING)
    ]
    steps[:0] = [f"took {'; '.join(codes)} as missing"] if (codes := study.settings.get("na")) else []
    if marks := [name for name in findings.columns if name.endswith(" is missing")]:
        steps.append(f"added {plural(len(marks), 'indicator')} of gaps that predicted the response: {joined(marks)}")
    given = f", with {joined(facts.covariates)} in every model" if facts.covariates else ""
    events = f" ({plural(facts.counts['cases'], 'event')})" if FAMILIES[facts.family].has_risk_sets else ""
    selectors = [
        _cited(entry.label, entry.references or []) for entry in study.selectors if entry.label in findings.selected
    ]
    by_group = bool(study.settings.get("groups"))
    unit = (
        "later rows"
        if study.settings.get("lags") and not by_group
        else f"the groups of {study.settings['groups']}"
        if by_group
        else "the rows"
    )
    parts = [
        f"The table had {plural(facts.counts['rows'], 'row')} and {plural(facts.counts['columns'], 'column')}.",
        f"We {'; '.join(steps)}." * bool(steps),
        f"{'That left' if steps else 'They gave'} {plural(facts.rows, 'row')}{events} and "
        f"{plural(conclusion.variables, 'candidate variable')} for a "
        f"{_MODELS.get(facts.family, facts.family)} regression of {facts.target}{given}.",
        f"Variables were selected by {joined(selectors, 40)}." if selectors else "",
        f"Each selection was repeated in {plural(findings.splits, 'split')} that held out {HELD_OUT:.0%} of {unit}, "
        "and the "
        "intervals of its predictive performance allow for the splits' overlap (Nadeau and Bengio 2003)."
        * bool(findings.splits),
        "Plausible models were drawn under a spike-and-slab prior (Mitchell and Beauchamp 1988), and each effect was "
        "averaged over unpenalised fits of them (Buckland et al. 1997), with the larger of its model-based and "
        "sandwich "
        "variances.",
        "For those fits, missing values were imputed by chained regressions on the other predictors."
        * conclusion.is_imputed,
        "A variable was called well supported if it was in most of the models and its averaged effect was significant "
        "at "
        f"a false discovery rate of 5% over {plural(conclusion.variables, 'test')} (Benjamini and Hochberg 1995).",
        "The 95% intervals are conditional on that selection (Zhong and Prentice 2008).",
        f"The final models were validated on {plural(facts.validation['rows'], 'row')} of another table, with "
        "bootstrap intervals."
        if facts.validation
        else "",
        _software(findings),
    ]
    return " ".join(filter(None, parts))


def references(findings: Findings) -> list[str]:
    """Those that the paragraph cites."""
    used = (entry for entry in findings.observed.study.selectors if entry.label in findings.selected)
    lines = [*(_in_words(entry.references[0]) for entry in used if entry.references), *_OURS]
    by_title = {line.partition("). ")[2].partition(".")[0].casefold(): line for line in lines}
    return sorted(by_title.values(), key=str.casefold)


def _software(findings: Findings) -> str:
    made_with = (findings.observed.provenance or [{}])[-1]
    packages = [f"{name} {version}" for name, version in made_with.get("packages", {}).items() if name != "joblib"]
    if not packages:
        return ""
    return (
        f"We used {packages[0]} on Python {made_with['python']}, with {joined(packages[1:])}, and the seed "
        f"{findings.observed.study.seed}."
    )


def _cited(label: str, entries: list[str]) -> str:
    if not entries:
        return label
    surnames = [name.partition(",")[0] for name in _field(entries[0], "author").split(" and ")]
    authors = " and ".join(surnames) if len(surnames) < 3 else f"{surnames[0]} et al."
    return f"{label} ({authors} {_field(entries[0], 'year')})" if authors else label


def _in_words(entry: str) -> str:
    author, year, title, volume, pages = (
        _field(entry, name) for name in ("author", "year", "title", "volume", "pages")
    )
    place = next(
        filter(None, (_field(entry, name) for name in ("journal", "booktitle", "howpublished", "note", "eprint"))), ""
    )
    where = ", ".join(filter(None, [f"{place} {volume}".strip(), pages.replace("--", "–")]))
    return f"{joined(author.split(' and '), 20)} ({year}). {title}." + f" {where}." * bool(where)


def _field(entry: str, name: str) -> str:
    """As plain text, less LaTeX's braces and with its accents."""
    found = re.search(rf"(?im)^\s*{name}\s*=\s*[{{\"]?(.*?)[}}\"]?,?\s*$", entry)
    text = re.sub(r"\\([`'^\"~])\{?(\w)", lambda mark: mark[2] + _ACCENTS[mark[1]], found[1] if found else "")
    return unicodedata.normalize("NFC", re.sub(r"[{}$]|\\", "", text))
