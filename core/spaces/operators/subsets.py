"""The move and the crossover of subsets."""

from evobridge.arrays import Array
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below


@inlined
def sort_few(x: Array) -> None:
    """By insertion, as the members are in order but for one, unless another's operator has mixed them."""
    for i in range(1, len(x)):
        while i and x[i - 1] > x[i]:
            x[i - 1], x[i] = x[i], x[i - 1]
            i -= 1


@inlined
def exchange_member(x: Array, n: int, stream: Array) -> None:
    if len(x) < n:
        sort_few(x)
        outsider = below(stream, n - len(x))
        for member in x:
            outsider += member <= outsider
        x[below(stream, len(x))] = outsider
        sort_few(x)


@kernel(boundscheck=True)
def cross_members(a: Array, b: Array, stream: Array) -> None:
    sort_few(a)
    sort_few(b)
    first, second, size = a.copy(), b.copy(), len(a)
    unshared, i, j = 0, 0, 0
    while i < size and j < size:
        unshared += first[i] < second[j]
        i, j = i + (first[i] <= second[j]), j + (second[j] <= first[i])
    owed_a = owed_b = unshared + size - i
    i = j = to_a = to_b = 0
    while i < size or j < size:
        in_first = i < size and (j == size or first[i] <= second[j])
        in_second = j < size and (i == size or second[j] <= first[i])
        member, shared = first[i] if in_first else second[j], in_first and in_second
        i, j = i + in_first, j + in_second
        for_a = not shared and below(stream, owed_a + owed_b) < owed_a
        if shared or for_a:
            a[to_a], to_a, owed_a = member, to_a + 1, owed_a - for_a
        if not for_a:
            b[to_b], to_b, owed_b = member, to_b + 1, owed_b - (not shared)
