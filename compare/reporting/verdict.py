"""The answer in plain words, computed from the data."""

import numpy as np

from ...scenario.arrays import arrays_of
from ...scenario.scoring import HIT_GAP, OPTIMAL_GAP
from ..analysis.findings import (
    Contrast,
    best_of,
    contrasts,
    gap_matrix,
    mean_gap,
    name_of,
    searches,
    seeded_pairs,
)
from ..analysis.results import Runs, Study
from ..analysis.statistics import LEVEL, rank_methods
from ..analysis.wording import count, duration, gap_range, money, pair_name

# A heuristic is worth a thought if it saves this much time, at no more than this gap.
WORTHWHILE_SECONDS = 1.0
WORTHWHILE_SPEEDUP = 2.0
WORTHWHILE_GAP = 0.01


def answer(study: Study) -> list[str]:
    sentences = [proof_sentence(study)]
    if study.heuristics:
        sentences += [_best_sentence(study), *_start_sentences(study), _worth_sentence(study)]
    return sentences


def _seconds(study: Study) -> float:
    return float(study.exact.table["seconds"][0])


def proof_sentence(study: Study) -> str:
    currency, took = study.scenario.currency, duration(_seconds(study))
    what = "risk-weighted optimum" if study.scenario.risk else "optimum"
    best, bound = money(study.best_known, study.bound), money(study.bound, study.bound)
    if study.status == "optimal":
        return f"The {what} is {money(study.exact.objective[0], study.bound)} {currency}, proven in {took}."
    reasons = {"time_limit": "at its time limit", "gap_limit": "at the gap asked for"}
    why = reasons.get(study.status, "at the limit of the solver's precision")
    stopped = f"the exact solve stopped {why} after {took}"
    if not study.open_gap:
        return f"The {what} is {best} {currency}: {stopped}, but a heuristic met its bound."
    return (
        f"The {what} is not proven: {stopped}. It lies between {best}, the best "
        f"known schedule, and the bound of {bound} {currency}, so each gap is a range."
    )


def _result(study: Study, runs: Runs) -> str:
    gap = gap_range(mean_gap(study, runs), study.open_gap)
    measure = "mean gap" if len(runs) > 1 else "gap"
    return f"{name_of(runs)}, with a {measure} of {gap} in {duration(runs.typical_seconds)}"


def _best_sentence(study: Study) -> str:
    best, best_search = best_of(study, study.heuristics), best_of(study, searches(study))
    assert best
    ties = sum(mean_gap(study, runs) <= mean_gap(study, best) + OPTIMAL_GAP for runs in study.heuristics) - 1
    sentence = f"The best heuristic is {_result(study, best)}"
    sentence += f" (the quickest of {ties + 1} that tie)." if ties else "."
    if best_search and best_search is not best:
        sentence += f" The best search is {_result(study, best_search)}."
    return sentence


def _start_sentences(study: Study) -> list[str]:
    unknown = "Whether a start helps was not tested: that takes runs from a random start and from another."
    return _tested_starts([study]) or ([unknown] if searches(study) else [])


def _tested_starts(studies: list[Study]) -> list[str]:
    by_start: dict[str, list[tuple[Study, Contrast]]] = {}
    for study in studies:
        for contrast in contrasts(study, seeded_pairs(study)):
            by_start.setdefault(contrast.first.cell.start, []).append((study, contrast))
    return [_start_sentence(tested) for tested in by_start.values()]


def _start_sentence(tested: list[tuple[Study, Contrast]]) -> str:
    studies, found = zip(*tested, strict=True)
    start, open_gap = found[0].first.cell.start, float(np.mean([study.open_gap for study in studies]))
    gaps = np.mean([[mean_gap(study, c.first), mean_gap(study, c.second)] for study, c in tested], axis=0)
    after, before = (gap_range(gap, open_gap) for gap in gaps)
    means = f"the mean gap is {after} from it, {before} from random"
    if all(contrast.verdict == "too few runs" for contrast in found):
        return f"There are too few runs to test whether the {start} start helps; {means}."
    if len(set(studies)) > 1:
        verdicts = [contrast.verdict for contrast in found]
        return (
            f"The {start} start helped significantly in {verdicts.count('better')} and hurt in "
            f"{verdicts.count('worse')} of {len(verdicts)} pairings of a search and a scenario; {means}."
        )
    effects = []
    for verdict, verb in (("better", "helped"), ("worse", "hurt")):
        if names := [contrast.first.cell.method for contrast in found if contrast.verdict == verdict]:
            effects.append(
                f"{verb} {len(names)} ({', '.join(names)})" if len(found) > 1 else f"{verb} {names[0]}"
            )
    of = f" of {len(found)} searches" if len(found) > 1 and effects else ""
    effect = " and ".join(effects) or "made no significant difference"
    return f"The {start} start {effect}{of}; {means}."


def worthwhile(study: Study) -> Runs | None:
    """A heuristic that beats an unfinished exact solve, or that saves real time at a small loss."""
    exact_gap, took = study.gap(study.exact.objective[0]), _seconds(study)
    useful = []
    for runs in study.heuristics:
        behind, seconds = mean_gap(study, runs) - exact_gap, runs.typical_seconds or np.inf
        quicker = seconds * WORTHWHILE_SPEEDUP <= took and took - seconds >= WORTHWHILE_SECONDS
        if behind < -OPTIMAL_GAP or (quicker and behind <= WORTHWHILE_GAP):
            useful.append(runs)
    return best_of(study, useful)


def _worth_sentence(study: Study) -> str:
    took = duration(_seconds(study))
    if runs := worthwhile(study):
        if runs.objective.mean() > study.exact.objective[0] + OPTIMAL_GAP * study.scale:
            lead = money(runs.objective.mean() - study.exact.objective[0], study.bound)
            in_time = (runs.typical_seconds or np.inf) <= _seconds(study)
            claim = "is worth using here" if in_time else "may be worth using here, though it had more time"
            return (
                f"A heuristic {claim}: in {duration(runs.typical_seconds)}, {name_of(runs)} "
                f"earns {lead} {study.scenario.currency} more than the exact solver's schedule after {took}."
            )
        return f"A heuristic is worth using here only if {took} is too long: take {_result(study, runs)}."
    if study.status != "optimal":
        return "A heuristic is not worth using here: on average none beats the unfinished exact solve."
    why = "" if arrays_of(study.scenario).tied else "nothing ties the periods together, and "
    if _seconds(study) <= WORTHWHILE_SECONDS:
        return f"A heuristic is not worth using here: {why}the proof takes only {took}."
    return (
        f"A heuristic is not worth using here: {why}none comes within {WORTHWHILE_GAP:.0%} of the optimum "
        f"in much less than the proof's {took}."
    )


def overall_answer(studies: list[Study]) -> list[str]:
    proven = [study for study in studies if study.status == "optimal"]
    sentence = f"The optimum is proven for {len(proven)} of {count(len(studies), 'scenario')}"
    if proven:
        times = [_seconds(study) for study in proven]
        sentence += (
            f", in {duration(float(np.median(times)))} at the median and {duration(max(times))} at most"
        )
    sentences = [f"{sentence}."]
    pairs, gaps = gap_matrix(studies)
    if not pairs:
        return sentences
    means, open_gap = gaps.mean(axis=0), float(np.mean([study.open_gap for study in studies]))
    best = int(np.flatnonzero(means <= means.min() + OPTIMAL_GAP)[0])
    sentences.append(
        f"Over all scenarios the best heuristic is {pair_name(*pairs[best])}, with a mean gap of "
        f"{gap_range(means[best], open_gap)}; it comes within {HIT_GAP:.2%} of the bound on "
        f"{(gaps[:, best] <= HIT_GAP).sum()} of them."
    )
    if len(pairs) > 1 and (p := rank_methods(gaps, OPTIMAL_GAP).p) is not None:
        differ = "differ significantly" if p < LEVEL else "do not differ significantly"
        sentences.append(f"The methods' ranks {differ} (Friedman, p = {p:.2g}).")
    sentences += _tested_starts(studies)
    useful = sum(worthwhile(study) is not None for study in studies)
    return [*sentences, f"A heuristic is worth using on {useful or 'none'} of the {len(studies)} scenarios."]
