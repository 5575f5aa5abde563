"""The options of large jobs."""

from ..option_types import ByteSize, Option
from .terms import WITH_RBH

LARGE_JOBS = (Option("memory", ByteSize(), "Memory to stay within, such as 2G.", metavar="SIZE", commands=WITH_RBH),)
