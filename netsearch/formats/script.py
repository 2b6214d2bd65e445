"""The commands of a PhyloNet script, checked before any of them runs."""

import re
from dataclasses import dataclass, field
from typing import Any

from netsearch.basics import messages
from netsearch.basics.phrases import suggestion
from netsearch.errors import InputError
from netsearch.formats.entries import Entry
from netsearch.formats.newick import COMMENT, NUMBER, QUOTED, unquoted
from netsearch.formats.nexus import Statement, is_nexus, nexus_entries, statements
from netsearch.formats.text import Source

_NEXUS_OUT = re.compile(r"nexus_out\b\s*(.*)", re.IGNORECASE | re.DOTALL)
_TOKEN = re.compile(rf"{COMMENT}|({QUOTED}|\([^()]*\)|\{{[^{{}}]*\}}|<[^<>]*>|[^\s(){{}}<>\[]+|\S)")
_RANGE = re.compile(r"(.*?)(\d+)\s*-\s*\1(\d+)")
_DASHES = "\u2010-\u2015\u2212"  # what a word processor makes of a hyphen
_FLAGS = {"-fs", "-o", "-po", "-di", "-pseudo", "-bl"}
_WHOLE = {"-n", "-pl", "-rs", "-cv"}
_SEARCH = "-a -b -s -fs -h -n -pl -di -rs"
_SEARCH_TUNING, _FIT_TUNING = "-w -x -m -md -rd -f", "-p -r -t -i"
_FITTED_SEARCH, _ALL_TUNING = f"{_SEARCH} -o -po -l", f"{_SEARCH_TUNING} {_FIT_TUNING}"


@dataclass(frozen=True)
class Form:
    """A command of PhyloNet's. `defaults` are the options of `infer` that it implies.

    `sums_rootings` is for trees marked [&U]. With `po_refits`, -po refits and ranks under the full likelihood.
    If it `has_polyploids`, those are the species of -h, and its bound is on their polyploidies.
    """

    name: str
    criterion: str
    switches: str
    tuning: str
    defaults: dict[str, Any] = field(default_factory=dict)
    sums_rootings: bool = False
    po_refits: bool = False
    prints_time: bool = False
    has_polyploids: bool = False


_FORMS = {
    form.name.lower(): form
    for form in (
        Form("InferNetwork_ML", "ml", _FITTED_SEARCH, _ALL_TUNING, sums_rootings=True, prints_time=True),
        Form("InferNetwork_MPL", "mpl", _FITTED_SEARCH, _ALL_TUNING, {"top": 5}, po_refits=True),
        Form("InferNetwork_MP", "mp", _SEARCH, _SEARCH_TUNING),
        Form("InferNetwork_MP_Allopp", "mp", _SEARCH, _SEARCH_TUNING, has_polyploids=True),
        Form(
            "InferNetwork_ML_CV", "ml", "-a -b -s -h -pl -di -rs -o -l -cv", _ALL_TUNING, {"choose": "cv", "folds": 10}
        ),
        Form("CalGTProb", "ml", "-a -b -o -l -pl -pseudo", f"-x -m {_FIT_TUNING}", sums_rootings=True),
        Form("DeepCoalCount_network", "mp", "-a -b", "-m"),
    )
}


@dataclass
class Command:
    """`loci` has the trees of each locus. `switches` has parsed values, and `tuning` those with no effect.

    `nexus_file` is that of the script's Nexus_Out, which gets the networks of all its searches.
    """

    form: Form
    place: str
    echo: str = ""
    loci: list[list[Entry]] = field(default_factory=list)
    has_sets: bool = False
    network: Entry | None = None
    reticulations: int | None = None
    switches: dict[str, Any] = field(default_factory=dict)
    tuning: list[str] = field(default_factory=list)
    result_file: str | None = None
    nexus_file: str | None = None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {self.form.name}: {message}")


def parse_script(source: Source) -> list[Command]:
    if not is_nexus(source):
        raise InputError(
            f"{source.name} is not a PhyloNet script, which starts with #NEXUS. "
            "For a file of gene trees use netsearch infer."
        )
    trees, named = list(nexus_entries(source, "trees")), dict[str, Entry]()
    for entry in [*trees, *nexus_entries(source, "networks")]:
        if named.setdefault(entry.name, entry) is not entry:
            raise source.error(entry.start, f"the name {entry.name} is used twice. Rename one.")
    commands, nexus_file = list[Command](), None
    for statement in (each for each in statements(source) if each.block == "phylonet"):
        if not (output := _NEXUS_OUT.fullmatch(source.text[statement.start : statement.stop].strip())):
            commands.append(_command(source, statement, trees, named))
        elif not (nexus_file := unquoted(output[1])):
            raise source.error(statement.start, 'Nexus_Out needs the name of a file, as in Nexus_Out "out.nex".')
    for command in commands:
        command.nexus_file = nexus_file
    if not commands:
        raise InputError(
            f"{source.name} has no command in a PHYLONET block. For a file of gene trees use netsearch infer."
        )
    return commands


def _command(source: Source, statement: Statement, trees: list[Entry], named: dict[str, Entry]) -> Command:
    text = re.sub(r"^[\w.-]+\s*=\s*", "", source.text[statement.start : statement.stop])
    word, *tokens = [token for token in _TOKEN.findall(text) if token] or [""]
    if word.lower() not in _FORMS:
        known = ", ".join(form.name for form in _FORMS.values())
        raise source.error(
            statement.start, f"netsearch cannot run {word}, so nothing was run. Remove it; the commands are {known}."
        )
    form = _FORMS[word.lower()]
    command = Command(form, source.place(statement.start))
    searches = form.name.startswith("Infer")
    if (
        len(tokens) < 2
        or not tokens[not searches].startswith("(")
        or (searches and not re.fullmatch(r"\d{1,9}", tokens[1]))
    ):
        raise command.error(f"write it as {form.name} {'(all) 2' if searches else 'NETWORK (all)'}, then the switches.")
    if searches:
        command.reticulations = int(tokens[1])
    else:
        command.network = _look_up(command, tokens[0], named)
    _read_loci(command, tokens[not searches], [tree for tree in trees if tree.start < statement.start], named)
    _read_switches(command, form, tokens[2:], named)
    names = (", ".join(entry.name for entry in locus) for locus in command.loci)
    tokens[not searches] = f"({', '.join(f'{{{listed}}}' if command.has_sets else listed for listed in names)})"
    command.echo = " ".join([word, *tokens])
    return command


def _look_up(command: Command, name: str, named: dict[str, Entry]) -> Entry:
    if unquoted(name) not in named:
        raise command.error(f"no tree or network is named {name}.{suggestion(name, named)}")
    return named[unquoted(name)]


def _names(text: str) -> list[str]:
    return [unquoted(name.strip()) for name in text.split(",") if name.strip()]


def _listed(command: Command, text: str, named: dict[str, Entry]) -> list[Entry]:
    entries = []
    for name in _names(text):
        span = None if name in named else _RANGE.fullmatch(name)
        if span and int(span[2]) > int(span[3]):
            raise command.error(f"the range {name} runs backwards.")
        wanted = (
            (f"{span[1]}{number:0{len(span[2])}}" for number in range(int(span[2]), int(span[3]) + 1))
            if span
            else [name]
        )
        entries += [_look_up(command, each, named) for each in wanted]
    return entries


def _read_loci(command: Command, token: str, above: list[Entry], named: dict[str, Entry]) -> None:
    inside = re.sub(COMMENT, "", token[1:-1]).strip()
    command.has_sets = "{" in inside
    if inside.lower() == "all":
        command.loci = [[entry] for entry in above]
    elif command.has_sets:
        if re.sub(r"\{[^{}]*\}|[\s,]", "", inside):
            raise command.error("in a list of sets every tree must be in a set, as in ({gt1,gt2},{gt3}).")
        command.loci = [_listed(command, members, named) for members in re.findall(r"\{([^{}]*)\}", inside)]
    else:
        command.loci = [[entry] for entry in _listed(command, inside, named)]
    if not command.loci or not all(command.loci):
        raise command.error(f"{token[:40]} has no trees. (all) takes those of the TREES blocks above the command.")


def _read_switches(command: Command, form: Form, tokens: list[str], named: dict[str, Entry]) -> None:
    while tokens:
        token = tokens.pop(0)
        switch = re.sub(rf"^[{_DASHES}]", "-", token.lower())
        if not switch.startswith("-"):
            if token[0] in "(){}<>":
                raise command.error(f"{token[:40]} belongs to no switch. Put its switch before it, or take it out.")
            if tokens:
                messages.BARE_WORD.say(place=command.place, word=token[:40])
            else:
                command.result_file = unquoted(token)
        elif switch == "-bl":
            raise command.error(
                "-bl is a likelihood of the gene trees' lengths, which netsearch does not compute, so nothing was run. "
                "The script runs without -bl, and netsearch infer takes lengths as evidence: see its --lengths."
            )
        elif switch not in f"{form.switches} {form.tuning}".split():
            raise command.error(f"there is no switch {token}. It takes {form.switches} {form.tuning}.")
        elif switch in _FLAGS:
            command.switches[switch] = True
        elif not tokens or re.match(rf"[-{_DASHES}][A-Za-z]", tokens[0]):
            raise command.error(f"{token} needs a value.")
        elif switch in form.tuning.split():
            command.tuning.append(f"{token} {tokens.pop(0)}")
        elif switch in command.switches:
            raise command.error(f"{token} is given twice. Give it once, with all that it is to say.")
        else:
            command.switches[switch] = _value(command, switch, tokens.pop(0), named)


def _value(command: Command, switch: str, token: str, named: dict[str, Entry]) -> Any:
    if switch == "-s":
        return _look_up(command, token, named)
    if switch == "-h":
        return _names(token.strip("{}()"))
    if switch == "-a":
        parts = [part.partition(":") for part in token.strip("<>").split(";") if part.strip()]
        if token[0] != "<" or not all(colon for _, colon, _ in parts):
            raise command.error("write the map as -a <A:a1,a2; B:b1>.")
        species_map: dict[str, list[str]] = {}
        for species, _, members in parts:
            species_map.setdefault(unquoted(species.strip()), []).extend(_names(members))
        return species_map
    if not re.fullmatch(r"\d{1,19}" if switch in _WHOLE else NUMBER, token):
        raise command.error(f"{switch} needs a {'whole ' * (switch in _WHOLE)}number, not {token[:40]}.")
    return int(token) if switch in _WHOLE else float(token)
