"""Prints what cshogi reads in each file named: a line a game, with its result, ending and moves."""

import sys

import cshogi
from cshogi import CSA, KIF

RESULTS = {cshogi.BLACK_WIN: "black", cshogi.WHITE_WIN: "white", cshogi.DRAW: "draw"}

for path in sys.argv[1:]:
    is_csa = path.endswith(".csa")
    for record in CSA.Parser.parse_file(path) if is_csa else [KIF.Parser.parse_file(path)]:
        result = "none" if record.endgame == "%CHUDAN" else RESULTS[record.win]
        print(result, record.endgame, *map(cshogi.move_to_usi, record.moves))
