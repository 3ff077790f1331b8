"""What a candidate is, and how to sample, check, mutate and cross one."""

from evobridge.spaces.vectors import Bits, Categories, Integers, Permutation, Reals, Space, Vector

__all__ = ["Bits", "Categories", "Integers", "Permutation", "Reals", "Space", "Vector"]
