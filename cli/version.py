"""Version numbers."""

BLAST_VERSION = "2.12.0+"  # the release whose output and flags salign follows


def salign_version() -> str:
    from importlib.metadata import version  # slow to import

    return version("salign")
