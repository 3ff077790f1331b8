"""Stands for any outside program: it knows nothing of evobridge, takes arguments, and prints its results last."""

import argparse
import json
import math

MATERIALS = {"wool": (0.040, 900), "foam": (0.028, 2_000), "aerogel": (0.015, 9_000)}  # W/(m K), and EUR a cubic metre

parser = argparse.ArgumentParser()
parser.add_argument("--bore", type=float)
parser.add_argument("--wrap", type=float)
parser.add_argument("--material", choices=MATERIALS)
design = parser.parse_args()

inner, outer = design.bore / 2_000, design.bore / 2_000 + design.wrap / 1_000
conductivity, price = MATERIALS[design.material]
speed = 0.0006 / (math.pi * inner**2)
results = {
    "Cost (EUR/m)": 400 * inner + price * math.pi * (outer**2 - inner**2),
    "Loss (W/m)": 2 * math.pi * conductivity * 55 / math.log(outer / inner),
    "Drop (Pa/m)": 0.025 * 1_000 * speed**2 / (4 * inner),
}
print("solved")
print(json.dumps(results))
