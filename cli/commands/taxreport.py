"""salign taxreport"""

import click

from ...core.errors import DataError, UsageError
from ..options import output_option
from ..output import open_output


@click.command(short_help="Count classified queries by taxon, in Kraken's report format.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("-d", "--db", "databases", multiple=True, metavar="DB", help="The database that was searched.")
@click.option("--taxonomy", metavar="FOLDER", help="NCBI's taxdump, in place of the database's taxonomy.")
@output_option
def command(files: tuple[str, ...], databases: tuple[str, ...], taxonomy: str | None, output: str | None) -> None:
    """Count the queries in each clade, from the output of `salign search --outfmt lca`; - is standard input.

    \b
    Example:
      salign taxreport reads.lca -d proteins.db > reads.kreport
    """
    import warnings
    from collections import Counter

    import numpy as np

    from ...core.errors import SalignWarning
    from ...db.database import open_database
    from ...db.taxonomy.accessions import read_map
    from ...db.taxonomy.kraken import kraken_report
    from ...db.taxonomy.taxdump import open_taxdump

    if not databases and taxonomy is None:
        raise UsageError("give -d or --taxonomy")
    taxa = open_database(databases).taxonomy if taxonomy is None else open_taxdump(taxonomy)
    taxa.required_tree("a report")
    with open_output(output, [*files, *databases]) as stream:
        counts: Counter[int] = Counter()
        for block in (block for file in files for block in read_map(file, is_classification=True)):
            taxids, numbers = np.unique(block.taxids, return_counts=True)
            counts.update(dict(zip(taxids.tolist(), numbers.tolist(), strict=True)))
        if not counts:
            raise DataError(f"there are no queries in {', '.join(files)}")
        if unknown := sum(count for taxid, count in counts.items() if taxid and not taxa.lineage(taxid)):
            message = f"{unknown:,} queries have taxids that the taxonomy lacks, and count as unclassified"
            warnings.warn(message, SalignWarning, stacklevel=1)
        stream.writelines(line.encode() for line in kraken_report(taxa, counts))
