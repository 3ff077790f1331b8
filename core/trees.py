"""Ordered trees as a space, and how a compiled fitness walks one."""

from evobridge.spaces.trees import Trees, subtree_end

__all__ = ["Trees", "subtree_end"]
