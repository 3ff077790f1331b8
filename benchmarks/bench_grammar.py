"""The inside kernel against torch-struct's SentCFG, and how well `solve pcfg` learns.

torch-struct is optional: `pip install --target PEER torch torch-struct`, and run this with PYTHONPATH=PEER.
"""

import warnings
from collections.abc import Callable

import numpy as np
from measure import best_times, public_data, report
from plain.grammar import plain_log_probability

import evobridge as eb
from evobridge.arrays import Floats
from evobridge.problems.pcfg.problem import GrammarProblem

LEXICAL, STRUCTURAL, BATCH = 3, 4, 40


def torch_struct_peer(problem: GrammarProblem) -> Callable[[Floats], Floats] | None:
    """The same objective from SentCFG, in its usual single precision, for sequences of one length."""
    try:
        import torch
        from torch_struct import SentCFG
    except ImportError:
        return None
    warnings.filterwarnings("ignore", message=".*arg_constraints")
    torch.set_num_threads(1)
    count, variables = len(problem.sample.lengths), LEXICAL + STRUCTURAL
    codes = torch.tensor(problem.sample.codes.reshape(count, -1), dtype=torch.long)
    cut = len(problem.layout.lexical)
    order = [*range(LEXICAL, variables), *range(LEXICAL)]  # it wants the structural variables first

    def values(rows: Floats) -> Floats:
        genes = torch.tensor(rows, dtype=torch.float32).log()
        emissions = genes[:, :cut].reshape(len(rows), LEXICAL, -1).log_softmax(-1)
        rules = genes[:, cut:].reshape(len(rows), STRUCTURAL, -1).log_softmax(-1)
        rules = rules.reshape(-1, STRUCTURAL, variables, variables)[:, :, order][..., order]
        terms = emissions.transpose(1, 2)[:, codes].flatten(0, 1)
        roots = torch.tensor([0.0] + [-1e9] * (STRUCTURAL - 1)).repeat(len(terms), 1)
        with torch.no_grad():
            logs = SentCFG((terms, rules.repeat_interleave(count, 0), roots)).partition
        return logs.reshape(len(rows), count).mean(1).detach().numpy()

    return values


def kernel(problem: GrammarProblem) -> None:
    rows = np.random.default_rng(0).random((BATCH, problem.space.size))
    grammar, text = problem.grammar(rows[0]), problem.sequences.texts[0]
    plain, ours = best_times(lambda: plain_log_probability(grammar, text), lambda: problem.evaluate(rows[0]), repeats=3)
    speedup = plain * len(problem.sequences.texts) / ours
    report("inside kernel / plain numpy version", speedup, note=f"{ours * 1e3:.2f} ms a grammar")
    if (peer := torch_struct_peer(problem)) is None:
        print("torch and torch-struct are not installed, so the comparison with them is skipped (see this file's top)")
        return
    for what, some, target in ((f"a batch of {BATCH}", rows, 150), ("a lone grammar", rows[:1], 50)):
        np.testing.assert_allclose(peer(some), problem.evaluate_many(some), rtol=1e-5)
        theirs, ours = best_times(lambda x=some: peer(x), lambda x=some: problem.evaluate_many(x), repeats=3)
        note = f"{ours / len(some) * 1e3:.3f} ms against {theirs / len(some) * 1e3:.1f} ms a grammar"
        report(f"inside kernel / torch-struct, {what}", theirs / ours, at_least=target, note=note)


if __name__ == "__main__":
    lectin = public_data("proteins/lectin/train.fasta")
    if lectin:
        sample = eb.get_problem("pcfg", path=lectin, lexical=LEXICAL, structural=STRUCTURAL)
        kernel(sample)
        nats = eb.solve(sample, seconds=30, seed=0).details["nats_per_letter"]
        report("solve pcfg on the lectin sample, nats a letter after 30 s", nats, at_most=2.42)
    else:
        print("the public lectin sample is absent, so the kernel is not timed; EVOBRIDGE_TEST_DATA names its folder")
    reached = [eb.solve("pcfg", seed=seed).details["nats_per_letter"] for seed in range(20)]
    note = f"worst {max(reached):.4f}"
    report(
        "solve pcfg on L1, seeds of 20 at 0.44 nats a letter", sum(x <= 0.44 for x in reached), at_least=20, note=note
    )
