"""Who won, in plain words."""

from typing import NamedTuple

from evobridge.display.wording import counted, digits_to_tell_apart, limits_text, listed, number, p_text
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import Contender, Contest
from evobridge.experiments.report.statistics import ALPHA, Ranking, effect_size, problems_needed, runs_needed
from evobridge.experiments.store.fronts import HYPERVOLUME, IGD_PLUS

FEW_PROBLEMS = 5
"""Up to this many, no test across problems can pass, so each problem's own verdict is shown."""


class Verdict(NamedTuple):
    subject: str
    headline: str
    reasons: str
    decided: bool = False
    contest: Contest | None = None

    def __str__(self) -> str:
        return f"{self.subject}: {self.headline} {self.reasons}".strip()


def conclusions(analysis: Analysis) -> list[str]:
    """All that the report says in words."""
    return [*map(str, verdicts(analysis)), *scope(analysis), *caveats(analysis)]


def verdicts(analysis: Analysis) -> list[Verdict]:
    """The verdict across problems, if there are several, and then each problem's, if they are few."""
    overall = [] if analysis.ranking is None else [_overall(analysis, analysis.ranking)]
    if len(analysis.problems) <= FEW_PROBLEMS:
        return [*overall, *(verdict(each)._replace(contest=each) for each in analysis.problems)]
    reason = "That takes two algorithms that ran on the same two problems."
    return overall or [Verdict(f"Across {counted(len(analysis.problems), 'problem')}", "No ranking.", reason)]


def scope(analysis: Analysis) -> list[str]:
    """What the verdicts hold for, as one paragraph."""
    if len(analysis.labels) < 2:
        return []
    sentences, contests = [], analysis.contests
    functions = len({(each.function.family, _unsized(each)) if each.source else each.id for each in analysis.functions})
    if functions < len(contests):
        sizes = [f"{n:,}" for n in sorted({each.dimension for each in contests})]
        where = f"{counted(functions, 'function')} in {listed(sizes)} variable{'s' * (sizes != ['1'])}"
        if len(analysis.functions) < len(contests):
            counting = "are pooled" if len(analysis.problems) < len(contests) else "count as problems of their own"
            where += f", whose {len(contests):,} instances {counting}"
        sentences.append(f"This holds for {where}, and for no other function.")
    if len(limits := {limits_text(each.budget, each.seconds) for each in contests}) == 1:
        sentences.append(f"A run had {limits.pop()}.")
    elif len(rates := {(each.budget or 0) / each.dimension for each in contests}) == 1 and 0 not in rates:
        sentences.append(f"A run had {number(rates.pop())} evaluations for each variable.")
    tuned = analysis.records.design.tunings
    stock = [name for name in analysis.labels if name not in tuned]
    if len(stock) == len(analysis.labels):
        sentences.append("No algorithm was tuned, so this compares defaults, or the settings that were given.")
    else:
        trials, others = counted(analysis.settings["tune"], "run"), analysis.settings.get("tune_on")
        where = "these problems with other seeds" if others is None else listed(others, 3)
        sentences.append(f"Each algorithm was first tuned, with {trials} on {where}.")
        sentences += [f"Only {listed(stock)} could not be."] * bool(stock)
    return [" ".join(sentences)]


def _unsized(contest: Contest) -> frozenset[tuple[str, str]]:
    return frozenset(contest.function.options) - {("n", str(contest.dimension))}


def caveats(analysis: Analysis) -> list[str]:
    """What a reader must know before trusting the verdicts."""
    found = []
    if hopeless := [contest.name for contest in analysis.contests if not contest.any_feasible] * (
        len(analysis.contests) > 1
    ):
        found.append(f"Nothing feasible was found for {listed(hopeless)}.")
    runs = analysis.records.runs
    if "failed_calls" in runs and (calls := int(runs.failed_calls.sum())):
        found.append(f"{counted(calls, 'call')} of a fitness failed, and counted as the worst value.")
    if failed := analysis.records.failed:
        found.append(f"{counted(failed, 'run')} failed, and {'ranks' if failed == 1 else 'rank'} last.")
    if analysis.settings.get("shared_seeds") and len(analysis.contests) > 1:
        found.append(
            "An earlier release began this study, so its problems shared seeds and are not independent trials: "
            "a verdict across problems or instances may be chance. Run it in a new folder for one that holds."
        )
    by_volume = [contest for contest in analysis.contests if contest.measure == HYPERVOLUME]
    if far := [contest.name for contest in by_volume if any(each.beyond_runs for each in contest.contenders)]:
        found.append(
            f"On {listed(far)}, some fronts lie wholly beyond the reference point. Their hypervolume is 0, "
            "so they rank by their distance to it."
        )
    if by_volume and analysis.settings.get("rank_by") == IGD_PLUS:
        found.append(f"With no known front for IGD+, hypervolume ranks {listed([each.name for each in by_volume])}.")
    if analysis.missing:
        found.append(f"The study is unfinished, with {counted(analysis.missing, 'run')} still to do.")
    if analysis.ranking:
        names, contests = analysis.complete
        if absent := [label for name, label in analysis.labels.items() if name not in names]:
            found.append(f"The ranks across problems leave out {listed(absent)}, with no results on some problems.")
        if (left := len(analysis.problems) - len(contests)) > 0:
            found.append(f"The ranks leave out {counted(left, 'problem')} on which some algorithms have no results.")
    for name, counts in analysis.mixed_revisions.items():
        parts = listed([f"{counted(count, 'run')} of revision {revision}" for revision, count in counts.items()])
        found.append(f"{name} has {parts}. The revisions search differently, and are pooled here.")
    return found


def verdict(contest: Contest) -> Verdict:
    leader, *others = contest.contenders
    record = _record(contest, leader)
    if not contest.any_feasible:
        return Verdict(contest.title, "Nothing feasible was found.", f"{leader.label} comes nearest: it {record}.")
    if not others:
        return Verdict(contest.title, f"Only {leader.label} has results.", f"It {record}.")
    pairs = {other.label: contest.pairs[leader.name, other.name] for other in others}
    beaten = [label for label, pair in pairs.items() if pair.won]
    ahead = [label for label, pair in pairs.items() if pair.lost]
    unsure = [label for label, pair in pairs.items() if pair.too_few]
    level = [label for label in pairs if label not in (*beaten, *ahead, *unsure)]
    if len(beaten) == len(others):
        closest = min(pairs.values(), key=lambda pair: pair.effect)
        evidence = f"{p_text(closest.holm_p)}, a {effect_size(closest.effect)} effect"
        evidence = evidence if len(beaten) == 1 else f"against the closest, {evidence}"
        reasons = f"It {record}, and is significantly better than {_all(beaten)} ({evidence})."
        blind = [other for other in others if not other.sees_inside]
        if leader.sees_inside and len(blind) > 1:
            reasons += f" Of those that see only values, {blind[0].label} comes first."
        return Verdict(contest.title, f"{leader.label} wins.", reasons, True)
    if len(unsure) == len(others):
        tests = len(contest.pairs) // 2
        needed = "more runs or instances" if contest.instances else f"at least {runs_needed(tests)} of each algorithm"
        reasons = (
            f"{leader.label} {record}, but with {counted(tests, 'pair')} to test there are too few runs to tell "
            f"even a clear lead from chance: that takes {needed}."
        )
        return Verdict(contest.title, "Too few runs to tell.", reasons)
    clauses = [f"{leader.label} {record}."]
    clauses += [f"It is significantly better than {listed(beaten)}."] * bool(beaten)
    clauses += [f"It is significantly worse than {listed(ahead)}."] * bool(ahead)
    if level and (beaten or ahead or unsure):
        clauses.append(f"There is no significant difference between it and {listed(level)}.")
    elif level:
        evidence = "at best " * (len(level) > 1) + p_text(min(pair.holm_p for pair in pairs.values()))
        clauses.append(f"But there is no significant difference between it and {listed(level)} ({evidence}).")
    clauses += [f"There are too few runs to tell it from {listed(unsure)}."] * bool(unsure)
    anything = any(pair.significant for pair in contest.pairs.values())
    return Verdict(contest.title, "No single winner." if anything else "No significant difference.", " ".join(clauses))


def _record(contest: Contest, leader: Contender) -> str:
    if leader.mostly_solves:
        return (
            f"reaches the optimum in {leader.solved.sum():,} of {counted(len(leader.runs), 'run')}, "
            f"in an expected {number(leader.expected(contest.cost), 3)} {contest.cost}"
        )
    if leader.mostly_fails:
        return f"fails in {leader.failed.sum():,} of {counted(len(leader.runs), 'run')}"
    if 2 * leader.feasible <= len(leader.runs):
        feasible = f"{leader.feasible:,} of {counted(len(leader.runs), 'run')}"
        return f"is feasible in {feasible}, with a median violation of {number(leader.median_of('violation'), 3)}"
    if 2 * leader.beyond_runs > len(leader.runs):
        distance = number(leader.median_of("beyond"), 3)
        return f"has no hypervolume, and a median distance of {distance} to the reference point"
    what = "median" if contest.measure == "best value" else f"median {contest.measure}"
    medians = [each.median for each in contest.contenders]
    median = number(leader.median, digits_to_tell_apart(medians))
    others = [contest.sign * each for each in medians[1:]]
    if others and contest.sign * leader.median <= min(others):
        return f"{'has' if contest.sign * leader.median < min(others) else 'shares'} the best {what}, {median}"
    return f"has a {what} of {median}"


def _all(others: list[str]) -> str:
    return others[0] if len(others) == 1 else "both others" if len(others) == 2 else f"all {len(others)} others"


def _overall(analysis: Analysis, ranking: Ranking) -> Verdict:
    """That the algorithms differ does not make the first one best: it must beat each rival."""
    subject = f"Across {analysis.ranked_over}"
    (leader, best), *rest = ranking.mean_ranks.items()
    leaders = [name for name, rank in ranking.mean_ranks.items() if rank == best]
    lead = f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank, {best:.2f}"
    pairs = {name: ranking.pairs[leader, name] for name, _ in rest}
    if all(pair.won for pair in pairs.values()):
        evidence = p_text(max(pair.holm_p for pair in pairs.values()))
        evidence = f"sign test, {evidence}" if len(rest) == 1 else f"sign tests; against the closest, {evidence}"
        reasons = f"{lead}, and is significantly better than {_all(list(pairs))} ({evidence})."
        return Verdict(subject, f"{leader} ranks first.", reasons, True)
    differ = f" The algorithms do differ ({ranking.test}, {p_text(ranking.p)})." * (ranking.p < ALPHA)
    if all(pair.too_few for pair in pairs.values()):
        needed = problems_needed(len(ranking.pairs) // 2)
        reasons = f"{lead}, but to tell even a clear lead from chance takes at least {needed} problems.{differ}"
        return Verdict(subject, "Too few problems to tell.", reasons)
    if not differ and not any(pair.significant for pair in ranking.pairs.values()):
        reasons = f"{lead}, which may be chance ({ranking.test}, {p_text(ranking.p)})."
        return Verdict(subject, "No significant difference.", reasons)
    clauses = [f"{lead}.{differ}"]
    for word, names in (
        ("better", [name for name, pair in pairs.items() if pair.won]),
        ("worse", [name for name, pair in pairs.items() if pair.lost]),
    ):
        clauses += [f"{leader} is significantly {word} than {listed(names)}."] * bool(names)
    if level := [name for name, pair in pairs.items() if not pair.significant]:
        evidence = "at best " * (len(level) > 1) + p_text(min(pairs[name].holm_p for name in level))
        clauses.append(f"There is no significant difference between {leader} and {listed(level)} ({evidence}).")
    return Verdict(subject, "No single winner.", " ".join(clauses))
