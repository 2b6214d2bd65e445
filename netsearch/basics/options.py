"""Declaring an option once. Its flag, its argument in Python, its check and its place in a checkpoint follow.

The arguments of a public function are the fields of a `Request`, and each option is annotated with an `Option`.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeVar, get_origin

from netsearch.basics import messages
from netsearch.errors import InputError

Check = Callable[[str, Any], Any]  # takes the flag and a value, and returns the value in its usual spelling
Names = str | Sequence[str]
_Arguments = ParamSpec("_Arguments")
_Request = TypeVar("_Request", bound="Request")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Option:
    """`value` stands for the value in the help, and `flags` are needed only where they are not the field's name.

    `from_text` reads the command line's text. An option with an `identity` must not change when a run is resumed,
    and that function gives the form in which a checkpoint holds it. Only a flag whose values can be `joined` may be
    given twice. `in_methods` is a report's sentence for a value that is not the default, which stands for its {}.
    `idle` takes the request, and if the option can have no effect in it, says when, as in "without --out".
    """

    help: str
    value: str | None = None
    flags: tuple[str, ...] = ()
    check: Check | None = None
    panel: str | None = None
    from_text: Callable[[str], Any] | None = None
    identity: Callable[[Any], Any] | None = None
    python_only: bool = False
    joined: Callable[[list[str]], Any] | None = None
    in_methods: str | None = None
    idle: Callable[[Any], str | bool | None] | None = None


class Declared(NamedTuple):
    name: str
    type: Any
    default: Any
    option: Option

    @property
    def flags(self) -> tuple[str, ...]:
        return self.option.flags or (f"--{self.name.replace('_', '-')}",)

    @property
    def help(self) -> str:
        shown = f"{self.default:g}" if isinstance(self.default, float) else self.default
        return self.option.help + (f" Default: {shown}." if self.default else "")


def declared(request: Any) -> Iterator[Declared]:
    for field in fields(request):
        hint: Any = field.type
        if get_origin(hint) is Annotated:
            yield Declared(field.name, hint.__origin__, field.default, hint.__metadata__[0])


@dataclass(frozen=True)
class Request:
    """The arguments of one call, each of them checked."""

    def __post_init__(self) -> None:
        for each in declared(self):
            if each.option.check and (value := getattr(self, each.name)) is not None:
                object.__setattr__(self, each.name, each.option.check(each.flags[0], value))

    def identity(self) -> dict[str, Any]:
        """The options that a resumed run must share with the stored one, by flag."""
        return {
            each.flags[0]: each.option.identity(getattr(self, each.name))
            for each in declared(self)
            if each.option.identity
        }

    def name_idle_options(self) -> None:
        for each in declared(self):
            if each.option.idle and getattr(self, each.name) != each.default and (why := each.option.idle(self)):
                messages.IDLE_OPTION.say(option=each.flags[0].partition("/")[0], why=why)

    def methods(self) -> list[str]:
        values = ((each, getattr(self, each.name)) for each in declared(self) if each.option.in_methods)
        return [
            str(each.option.in_methods).format(", ".join(name_list(value)) if each.type == Names | None else value)
            for each, value in values
            if value != each.default
        ]


def takes(
    request: Callable[_Arguments, _Request],
) -> Callable[[Callable[[_Request], _Result]], Callable[_Arguments, _Result]]:
    """Make a function of a request a public one, whose arguments, for editors and `help` too, are the fields.

    Its docstring ends with the Args that are no options, and the options' help is added to those.
    """

    def decorate(work: Callable[[_Request], _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(work)
        def public(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            (checked := request(*arguments, **options)).name_idle_options()
            return work(checked)

        del public.__wrapped__  # or tools that document it would show the request
        types = {each.name: each.type for each in declared(request)}
        parameters = [
            parameter.replace(annotation=types.get(name, parameter.annotation))
            for name, parameter in inspect.signature(request).parameters.items()
        ]
        public.__signature__ = inspect.signature(work).replace(parameters=parameters)  # type: ignore[attr-defined]
        public.__annotations__ = {each.name: each.annotation for each in parameters} | {
            "return": work.__annotations__["return"]
        }
        described = "".join(f"\n    {each.name}: {each.help}" for each in declared(request))
        public.__doc__ = f"{inspect.getdoc(work)}{described}"
        return public

    return decorate


def between(least: float, most: float, unit: str = "") -> Check:
    def check(flag: str, value: float) -> float:
        if not least <= value <= most:
            raise InputError(f"{flag} must be from {least} to {most:,}{unit}, not {value}.")
        return value

    return check


def from_zero(flag: str, value: float) -> float:
    if not 0 <= value < float("inf"):
        raise InputError(f"{flag} must be a number from 0 up, not {value}.")
    return value


def one_of(choices: Collection[str]) -> Check:
    def check(flag: str, value: str) -> str:
        if str(value).lower() not in choices:
            raise InputError(f"{flag} takes {', '.join(choices)}, not {value}.")
        return value.lower()

    return check


def as_given(value: Any) -> Any:
    return value


def name_list(names: Names | None) -> list[str]:
    """Names from a sequence, or from text with commas between them."""
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names or ()) if name.strip()]
