"""Formulas as a space: their nodes, interpreter, notations and operators."""

from evobridge.spaces.expressions.formula import Formula
from evobridge.spaces.expressions.space import Expressions

__all__ = ["Expressions", "Formula"]
