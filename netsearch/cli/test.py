import sys
from typing import Any

import netsearch
from netsearch.api.question_requests import HypothesisRequest
from netsearch.cli.options import Json, with_options_of
from netsearch.cli.output import print_json, print_table, say


@with_options_of(HypothesisRequest)
def command(genes: "netsearch.Loci", options: dict[str, Any], as_json: Json = False) -> None:
    """Test whether X is a hybrid of A and B, or whether A gave genes to X.

    Example: netsearch test genes.treefile --outgroup NAME --hybrid X --parents A,B
    """
    from netsearch.report.question_words import alternatives_table, hypotheses_table

    found = netsearch.test(genes, **options)
    if isinstance(found, netsearch.Hypotheses):
        say("\n".join(each.answer for each in found.hypotheses))
        print_json(found.to_dict()) if as_json else print_table(*hypotheses_table(found), sys.stdout, left=(0, 1, 6))
    elif as_json:
        say(found.answer)
        print_json(found.to_dict())
    else:
        print(f"{found.answer}\n")
        print_table(*alternatives_table(found), sys.stdout, left=(0, 4))
