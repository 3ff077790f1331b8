"""What makes a problem the same one when a study or a journal is resumed."""

from contextlib import AbstractContextManager, nullcontext

from evobridge.definition import Problem
from evobridge.kernels.fingerprint import fingerprint
from evobridge.kernels.origins import is_ours
from evobridge.kernels.reach import Reach
from evobridge.kernels.side_effects import steady


def problem_digest(problem: Problem) -> AbstractContextManager[str]:
    """Its fingerprint, then after a + that of the attributes which its code names. It must run inside the block."""
    if problem.is_built_in:
        return nullcontext(problem.fingerprint())

    def attributes() -> list[object]:
        found = list[object](Reach(problem.kernel, problem.data, problem.batch_kernel).attributes)
        return (
            found if problem.batch_kernel is None or is_ours(problem.batch_kernel) else [*found, problem.batch_kernel]
        )

    def digest() -> str:
        return problem.fingerprint() + (f"+{fingerprint(found)}" if (found := attributes()) else "")

    ignored = ("name", "compiled", "built_fitness", "space")
    return steady(
        digest,
        lambda: [
            [each for each in vars(problem).items() if each[0] not in ignored],
            problem.space.fingerprint(),
            attributes(),
        ],
    )


def is_same(stored: str, digest: str) -> bool:
    """Release 0.1.0 stored only the part before the +."""
    return stored in (digest, digest.partition("+")[0])
