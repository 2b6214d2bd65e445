"""The errors that netsearch raises on purpose. The command line prints them and exits with status 2."""


class NetsearchError(Exception):
    """Something that the user can mend. The message names the place and the cure."""


class InputError(NetsearchError, ValueError):
    """A file, a network or an option is not valid."""


class TooManyOrigins(InputError):
    """The polyploids cannot have come about in as few events as are allowed."""


class LimitError(NetsearchError):
    """The input is valid, but past a limit on size, memory or work."""
