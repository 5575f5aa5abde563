"""The flags of psiblast and tblastn that name a profile's files."""

from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ...core.errors import UsageError
from ..options import COUNT
from .program import flag

if TYPE_CHECKING:
    from ...engine.options import SearchOptions
    from ...engine.profiles.reader import ProfileReader


def profile_flags(command: str, file: click.Path) -> list[click.Option]:
    in_pssm = flag("in_pssm", "A checkpoint to search with, in place of -query.", file)
    if command != "psiblast":
        return [in_pssm] if command == "tblastn" else []
    return [
        in_pssm,
        flag("in_msa", "A multiple alignment to search with, in place of -query.", file),
        flag("msa_master_idx", "The row of -in_msa that is the query.  [default: 1]", COUNT),
        flag("ignore_msa_master", "Leave the query's letters in -in_msa out of the profile."),
        flag("out_pssm", "Write the profile that the last round used here, as a checkpoint.", file),
        flag("out_ascii_pssm", "Write it here as a table.", file),
        flag("save_pssm_after_last_round", "Write the profile of the last round's hits instead."),
        flag("save_each_pssm", "Write every profile, to NAME.1, NAME.2 and so on."),
    ]


class ProfileFlags(NamedTuple):
    in_pssm: str | None = None
    in_msa: str | None = None
    msa_master_idx: int | None = None
    ignore_msa_master: bool = False
    out_pssm: str | None = None
    out_ascii_pssm: str | None = None
    save_pssm_after_last_round: bool = False
    save_each_pssm: bool = False

    @property
    def source(self) -> str | None:
        return self.in_pssm or self.in_msa

    def check(self, query: str, query_loc: slice | None) -> None:
        if self.source and (query != "-" or query_loc):
            raise UsageError("-in_pssm and -in_msa cannot go with -query or -query_loc")
        if self.in_pssm and self.in_msa:
            raise UsageError("give either -in_pssm or -in_msa")
        if (self.msa_master_idx or self.ignore_msa_master) and not self.in_msa:
            raise UsageError("-msa_master_idx and -ignore_msa_master need -in_msa")
        if (self.save_pssm_after_last_round or self.save_each_pssm) and not (self.out_pssm or self.out_ascii_pssm):
            raise UsageError("-save_pssm_after_last_round and -save_each_pssm need -out_pssm or -out_ascii_pssm")

    def reader(self, options: "SearchOptions") -> "ProfileReader | None":
        """As in psiblast, an alignment's profile ignores -pseudocount."""
        if not self.source:
            return None
        from ...engine.profiles.building import profile_builder
        from ...engine.profiles.psiblast_model import PsiblastRules
        from ...engine.profiles.reader import ProfileReader

        builder = profile_builder(options)._replace(psiblast=PsiblastRules(ignores_query=self.ignore_msa_master))
        return ProfileReader([self.source], builder, (self.msa_master_idx or 1) - 1)


def take_profile_flags(flags: dict[str, Any]) -> ProfileFlags:
    return ProfileFlags(**{name: flags.pop(name) for name in ProfileFlags._fields if name in flags})
