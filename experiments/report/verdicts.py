"""Who won, in plain words."""

from typing import NamedTuple

from evobridge.display.wording import counted, digits_to_tell_apart, listed, number, p_text
from evobridge.experiments.report.analysis import Analysis, Contender, Contest
from evobridge.experiments.report.statistics import ALPHA, Ranking, effect_size, runs_needed


class Verdict(NamedTuple):
    subject: str
    headline: str
    reasons: str
    decided: bool = False

    def __str__(self) -> str:
        return f"{self.subject}: {self.headline} {self.reasons}".strip()


def verdicts(analysis: Analysis) -> list[Verdict]:
    overall = [] if analysis.ranking is None else [_overall(analysis.ranking)]
    return [*overall, *map(verdict, analysis.contests)]


def caveats(analysis: Analysis) -> list[str]:
    """What a reader must know before trusting the verdicts."""
    found = []
    if failed := len(analysis.study.failures):
        found.append(
            f"{counted(failed, 'run')} failed and {'is' if failed == 1 else 'are'} left out of the statistics."
        )
    if analysis.missing:
        found.append(f"The study is unfinished, with {counted(analysis.missing, 'run')} still to do.")
    for name, counts in analysis.mixed_revisions.items():
        parts = listed([f"{counted(count, 'run')} of revision {revision}" for revision, count in counts.items()])
        found.append(f"{name} has {parts}. The revisions search differently, and are pooled here.")
    return found


def verdict(contest: Contest) -> Verdict:
    leader, *others = contest.contenders
    record = _record(contest, leader)
    if not others:
        return Verdict(contest.name, f"Only {leader.label} has results.", f"It {record}.")
    pairs = {other.label: contest.pairs[leader.name, other.name] for other in others}
    beaten = [label for label, pair in pairs.items() if pair.significant and pair.effect > 0.5]
    ahead = [label for label, pair in pairs.items() if pair.significant and pair.effect < 0.5]
    unsure = [label for label, pair in pairs.items() if pair.too_few]
    level = [label for label in pairs if label not in (*beaten, *ahead, *unsure)]
    if len(beaten) == len(others):
        closest = min(pairs.values(), key=lambda pair: pair.effect)
        whom = beaten[0] if len(beaten) == 1 else "both others" if len(beaten) == 2 else f"all {len(beaten)} others"
        evidence = f"{p_text(closest.holm_p)}, a {effect_size(closest.effect)} effect"
        evidence = evidence if len(beaten) == 1 else f"against the closest, {evidence}"
        reasons = f"It {record}, and is significantly better than {whom} ({evidence})."
        blind = [other for other in others if not other.sees_inside]
        if leader.sees_inside and len(blind) > 1:
            reasons += f" Of those that see only values, {blind[0].label} comes first."
        return Verdict(contest.name, f"{leader.label} wins.", reasons, True)
    if len(unsure) == len(others):
        tests = len(contest.pairs) // 2
        reasons = (
            f"{leader.label} {record}, but with {counted(tests, 'pair')} to test there are too few runs to tell "
            f"even a clear lead from chance: that takes at least {runs_needed(tests)} of each algorithm."
        )
        return Verdict(contest.name, "Too few runs to tell.", reasons)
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
    return Verdict(contest.name, "No single winner." if anything else "No significant difference.", " ".join(clauses))


def _record(contest: Contest, leader: Contender) -> str:
    if 2 * leader.solved.sum() > len(leader.runs):
        return (
            f"reaches the optimum in {leader.solved.sum():,} of {counted(len(leader.runs), 'run')}, "
            f"in an expected {number(leader.expected(contest.cost), 3)} {contest.cost}"
        )
    medians = [each.median for each in contest.contenders]
    median = number(leader.median, digits_to_tell_apart(medians))
    others = [contest.sign * each for each in medians[1:]]
    if others and contest.sign * leader.median <= min(others):
        return f"{'has' if contest.sign * leader.median < min(others) else 'shares'} the best median, {median}"
    return f"has a median of {median}"


def _overall(ranking: Ranking) -> Verdict:
    subject = f"Across {ranking.problems:,} problems"
    best = min(ranking.mean_ranks.values())
    leaders = [name for name, rank in ranking.mean_ranks.items() if rank == best]
    lead = f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank, {best:.2f}"
    if ranking.too_few:
        return Verdict(subject, "Too few problems to tell.", f"{lead}, but no {ranking.test} could pass with so few.")
    evidence = f"{ranking.test}, {p_text(ranking.p)}"
    if ranking.p >= ALPHA:
        return Verdict(subject, "No significant difference.", f"{lead}, which may be chance ({evidence}).")
    headline = f"{listed(leaders)} {'ranks' if len(leaders) == 1 else 'rank'} first."
    return Verdict(subject, headline, f"{lead}, and the algorithms differ significantly ({evidence}).", True)
