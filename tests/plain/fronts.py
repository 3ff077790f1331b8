import math


def dominates(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True)) and tuple(a) != tuple(b)


def front_of(points):
    points = set(map(tuple, points))
    return sorted(point for point in points if not any(dominates(other, point) for other in points))


def ranks(points):
    """Peel off one front after another."""
    found, left, rank = {}, set(map(tuple, points)), 0
    while left:
        front = front_of(left)
        found |= dict.fromkeys(front, rank)
        left, rank = left - set(front), rank + 1
    return [found[tuple(point)] for point in points]


def crowding(point, front):
    total = 0.0
    for objective, value in enumerate(point):
        column = sorted(each[objective] for each in front)
        at = column.index(value)
        total += (column[at + 1] - column[at - 1]) / (column[-1] - column[0]) if 0 < at < len(column) - 1 else math.inf
    return total


def area(points, reference):
    """The hypervolume of two minimised objectives."""
    total, ceiling = 0.0, reference[1]
    for x, y in front_of(point for point in points if point[0] < reference[0] and point[1] < reference[1]):
        total, ceiling = total + (reference[0] - x) * (ceiling - y), y
    return total
