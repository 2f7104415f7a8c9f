//! Growing and joining the books that engines play from.

use crate::support::*;

const GROW: &str = "openings grow --engine nnue,option.USI_Hash=1 --tc nodes=300";

/// Each position, with its moves and their values.
fn entries(text: &str) -> Vec<(&str, Vec<(&str, i32)>)> {
    let entry = |text| {
        let mut lines = str::lines(text);
        let choice = |line| {
            let words: Vec<&str> = str::split(line, ' ').collect();
            (words[0], words[2].parse().unwrap())
        };
        (lines.next().unwrap(), lines.map(choice).collect())
    };
    text.split("sfen ").skip(1).map(entry).collect()
}

#[test]
fn a_book_is_the_same_on_any_cores_and_goes_on_from_its_stored_searches() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("{GROW} --positions 60 --concurrency 1 --searches own --out a.db"), &[])
        .expect(0);
    sandbox.run(&format!("{GROW} --positions 25 --concurrency 3 --out b.db"), &[]).expect(0);
    sandbox
        .run(&format!("{GROW} --positions 60 --out b.db"), &[])
        .expect(0)
        .says("searched 35 positions, and found 25");
    let book = sandbox.read("a.db");
    assert_eq!(book, sandbox.read("b.db"));
    assert!(entries(&book).len() == 60 && entries(&book).is_sorted_by_key(|entry| entry.0));
    sandbox
        .run(&format!("{GROW} --positions 70 --color gote --out b.db"), &[])
        .expect(2)
        .says("--color was both");
    sandbox.write("b.db", book.clone() + "# mine\n");
    sandbox
        .run(&format!("{GROW} --positions 70 --out b.db"), &[])
        .expect(2)
        .says("has been edited");
    sandbox.write("mine.db", &book);
    sandbox
        .run(&format!("{GROW} --positions 70 --out mine.db"), &[])
        .expect(2)
        .says("exists already");

    // Its values have been backed up, so doing that again changes nothing.
    assert_eq!(sandbox.run("openings merge a.db b.db --minimax", &[]).expect(0).stdout, book);
    let first = &entries(&book).into_iter().find(|entry| entry.0.ends_with(" 1")).unwrap().1;
    let games = sandbox.play(
        "nnue,option.BookFile=a.db",
        "material",
        "--tc nodes=10 --games 1 --max-moves 4",
    );
    assert_eq!(games[0]["moves"][0], first[0].0);
}

#[test]
fn a_repair_follows_the_lost_game_and_drops_the_move_that_lost_it() {
    let sandbox = Sandbox::new();
    // The book thinks well of throwing the bishop away.
    let line = ["", "7g7f", "7g7f 3c3d"].map(|moves| format!("startpos moves {moves}\n")).concat();
    sandbox.write("line.sfen", line);
    let sfens = sandbox.run("openings list line.sfen", &[]).expect(0).stdout;
    let moves = ["7g7f none 50", "3c3d none -50", "8h3c+ none 50 30 1\n2g2f none 10 30 1"];
    let book: String =
        sfens.lines().zip(moves).map(|(sfen, moves)| format!("sfen {sfen}\n{moves}\n")).collect();
    sandbox.write("old.db", book);
    sandbox.write("lost.usi", "startpos moves 7g7f 3c3d 8h3c+ 2b3c 7i8h 3c8h+ resign\n");
    sandbox.run("import lost.usi --out run", &[]).expect(0);
    sandbox
        .run(&format!("{GROW} --from old.db --repair run --positions 3 --out new.db"), &[])
        .expect(0)
        .says("1 lost line");
    let book = sandbox.read("new.db");
    let choices = entries(&book).into_iter().find(|entry| entry.0.ends_with(" 3")).unwrap().1;
    assert!(choices[0] == ("2g2f", 10) && choices[1].1 < -500, "{choices:?}");
    sandbox
        .run(&format!("{GROW} --repair run --color gote --positions 3 --out none.db"), &[])
        .expect(2)
        .says("no such lost game");
}

#[test]
fn books_of_openings_are_joined_without_repeats_and_never_with_a_playing_book() {
    let sandbox = Sandbox::new();
    sandbox.write("a.sfen", "startpos moves 7g7f 3c3d 2g2f\n");
    sandbox.write("b.sfen", "startpos moves 2g2f 3c3d 7g7f\nstartpos moves 5g5f\n");
    assert_eq!(
        sandbox.run("openings merge a.sfen b.sfen", &[]).expect(0).stdout.lines().count(),
        2
    );
    sandbox.run(&format!("{GROW} --positions 1 --out c.db"), &[]).expect(0);
    sandbox.run("openings merge a.sfen c.db", &[]).expect(2).says("not the same kind");
    sandbox.write("bad.db", sandbox.read("c.db") + "7g7f none high\n");
    sandbox.run("openings merge bad.db", &[]).expect(2).says("bad.db:7: expected `move reply");
}
