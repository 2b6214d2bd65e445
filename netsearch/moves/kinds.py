"""The kinds of move, for `moves/` and for the kernel that values moves in bulk."""

ADD, REMOVE, TAIL, HEAD, FLIP, REROOT, TURN = range(7)
ABOVE_ROOT = -1
NEW_GAMMA, NEW_LENGTH = 0.25, 0.5  # middling values, from which a fit can go either way
