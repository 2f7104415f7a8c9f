//! What the referee decides, from the engines' words to the exported game.

use crate::support::*;

/// The first game's ending, when both engines follow `moves` from the book line `opening`.
fn ruling(opening: &str, moves: &str, flags: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("book", opening);
    let [a, b] = ["a", "b"].map(|name| scripted(name, &format!("MOVES={moves}")));
    endings(&sandbox.play(&a, &b, &format!("--games 1 --openings book {flags}"))).remove(0)
}

#[test]
fn no_claim_is_trusted() {
    let entered = "+R+B7/4K4/PPPPPPPP1/9/9/9/9/9/8k b RB 1";
    for (opening, moves, flags, expected) in [
        ("startpos", "win", "", "white false_declaration 0"),
        ("9/4K4/9/9/k8/9/PPPPPPPPP/1B5R1/LNSG1GSNL b RB 1", "win", "", "white false_declaration 0"),
        (entered, "win", "", "black declaration 0"),
        (entered, "win", "--declaration 24", "draw declaration 0"),
        (entered, "5b5a", "--declaration try", "black declaration 1"),
        ("kn7/9/1G7/9/9/9/9/9/8K b P 1", "P*9b", "", "white illegal_move 0"),
        ("startpos", "7g7f (none)", "", "black illegal_move 1"),
        ("startpos", "7g7f 3c3d 8h2b resign", "", "black resign 3"),
        ("k8/9/1G7/9/9/9/9/9/8K b G 10", "G*8b crash", "--max-moves 10", "black checkmate 1"),
        ("startpos", "5i5h 5a5b 5h5i 5b5a", "--max-moves 7", "draw max_moves 7"),
        ("startpos moves 5i5h 5a5b 5h5i 5b5a", "5i5h 5a5b 5h5i 5b5a", "", "draw repetition 12"),
        ("8k/9/9/9/9/9/9/9/K6R1 b - 1", "2i1i 1a2a 1i2i 2a1a", "", "white perpetual_check 12"),
        ("8k/9/9/9/9/9/9/9/K7R w - 1", "1a2a resign", "", "white resign 1"),
    ] {
        assert_eq!(ruling(opening, moves, flags), expected, "{moves} from {opening}");
    }
}

#[test]
fn adjudication_needs_exact_main_line_scores_from_both_engines() {
    let ending = |winner: &str, loser: &str| {
        let (a, b) =
            (scripted("a", &format!("INFO={winner}")), scripted("b", &format!("INFO={loser}")));
        endings(&Sandbox::new().play(&a, &b, "--games 1 --resign score=3000,moves=2")).remove(0)
    };
    assert_eq!(ending("info score mate +", "info score mate -0"), "black adjudication 4");
    assert_eq!(ending("info score cp 5000", "info score cp 0"), "draw repetition 12");
    let inexact = "info score cp 1;info score cp 5000 lowerbound;info multipv 2 score cp 5000;info string score cp 9000";
    assert_eq!(ending(inexact, "info score cp -5000"), "draw repetition 12");
}

#[test]
fn the_least_time_a_move_is_charged_even_to_an_instant_engine() {
    let games = Sandbox::new().play(
        &scripted("a", ""),
        &scripted("b", ""),
        "--games 1 --tc 30:unit=1:least=10:margin=0",
    );
    assert_eq!(endings(&games), ["white time 4"]);
    assert_eq!(games[0]["searches"][0]["time_ms"], 10_000);
}
