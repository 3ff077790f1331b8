"""What a candidate is, and how to sample, check, mutate and cross one."""

from evobridge.spaces.discrete import Bits, Categories, Integers
from evobridge.spaces.lists import List
from evobridge.spaces.permutations import Permutation, Tour
from evobridge.spaces.reals import Reals
from evobridge.spaces.scalars import Choice, Integer, Real
from evobridge.spaces.shares import Shares
from evobridge.spaces.space import Part, Space
from evobridge.spaces.subsets import Subset
from evobridge.spaces.variables import Variables
from evobridge.spaces.vector import Vector

__all__ = [
    "Bits",
    "Categories",
    "Choice",
    "Integer",
    "Integers",
    "List",
    "Part",
    "Permutation",
    "Real",
    "Reals",
    "Shares",
    "Space",
    "Subset",
    "Tour",
    "Variables",
    "Vector",
]
