from typing import Any

import netsearch
from netsearch.api.question_requests import BuildRequest
from netsearch.cli.options import with_reading_options_of
from netsearch.cli.output import say


@with_reading_options_of(BuildRequest)
def command(files: list[str], options: dict[str, Any]) -> None:
    """Build a gene tree for each alignment, or for each window of a VCF, and write the table that all commands read.

    Example: netsearch build calls.vcf.gz --map sets.txt --outgroup NAME -o result
    """
    from netsearch.api.reading import built

    if options["out"] is None:
        raise netsearch.InputError("build needs a folder for its table of trees. Add -o DIR.")
    built(BuildRequest(files, **options), shows_progress=True)
    say(f"The trees are in {options['out'].rstrip('/')}/trees.tsv, and what each sample lacks is in samples.tsv.")
