"""TSPLIB's distances and the cost of an assignment, in plain Python."""

import math


def plain_distance(kind, a, b):
    gaps = [abs(p - q) for p, q in zip(a, b, strict=True)]
    if kind == "GEO":
        (lat1, lon1), (lat2, lon2) = ([3.141592 * (int(x) + (x - int(x)) / 0.6) / 180 for x in p] for p in (a, b))
        cosine = math.sin(lat1) * math.sin(lat2) + math.cos(lat1) * math.cos(lat2) * math.cos(lon1 - lon2)
        return int(6378.388 * math.acos(cosine) + 1)
    if kind == "ATT":
        exact = math.hypot(*gaps) / math.sqrt(10)
        return round(exact) + (round(exact) < exact)
    if kind == "CEIL_2D":
        return math.ceil(math.hypot(*gaps))
    if kind.startswith("XRAY"):
        gaps[0] = min(gaps[0], abs(gaps[0] - 360))
        speeds = (1, 1, 1) if kind == "XRAY1" else (1.25, 1.5, 1.15)
        return int(100 * max(gap / speed for gap, speed in zip(gaps, speeds, strict=True)) + 0.5)
    return int({"EUC": math.hypot(*gaps), "MAN": sum(gaps), "MAX": max(gaps)}[kind[:3]] + 0.5)


def plain_length(tour, distance):
    return sum(distance(tour[at - 1], tour[at]) for at in range(len(tour)))


def plain_cost(x, flows, distances):
    return sum(flow * distances[x[i]][x[j]] for i, row in enumerate(flows) for j, flow in enumerate(row))
