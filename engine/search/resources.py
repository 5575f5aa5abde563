"""A search's threads and memory, where the user has not said."""

from dataclasses import replace

from ...core.limits import default_memory, default_threads
from ..options import SearchOptions


def with_resource_limits(options: SearchOptions) -> SearchOptions:
    return replace(options, threads=options.threads or default_threads(), memory=options.memory or default_memory())
