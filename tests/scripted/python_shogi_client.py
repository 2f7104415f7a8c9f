"""Play random moves on a CSA server with python-shogi's client, and print each result.

Usage: python_shogi_client.py HOST:PORT USER PASSWORD GAMES
"""

import os
import random
import sys

import shogi
from shogi import CSA

RESULTS = ("WIN", "LOSE", "DRAW", "CENSORED")


def play(client: CSA.TCPProtocol, choose: random.Random) -> str:
    offer = client.wait_match()
    board = shogi.Board(offer["summary"]["sfen"])
    client.agree()
    while True:
        if board.turn == offer["my_color"] and not board.is_game_over():
            move = choose.choice(sorted(board.legal_moves, key=str))
            board.push(move)
            client.move(board.piece_type_at(move.to_square), offer["my_color"], move)
            continue
        _, move, _, message = client.wait_server_message(board)
        if move is not None:
            board.push_usi(move)
        elif CSA.SERVER_MESSAGE_SYMBOLS[message] in RESULTS:
            return CSA.SERVER_MESSAGE_SYMBOLS[message]


def main() -> None:
    address, user, password, games = sys.argv[1:]
    host, port = address.split(":")
    client = CSA.TCPProtocol(host, int(port))
    client.login(user, password)
    for game in range(int(games)):
        print(play(client, random.Random(game)), flush=True)
    os._exit(0)  # The client's heartbeat thread would keep the process alive.


if __name__ == "__main__":
    main()
