use proptest::prelude::*;

use super::*;
use crate::records::Entry;
use crate::records::diagram::{Diagram, HANDICAPS};
use crate::records::export::RecordFormat;
use crate::testing::{rows, shared_data};
use crate::text;
use tachiai_core::experiment::Experiment;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, GameResult, Outcome, Reason, Score, Search, Summary};
use tachiai_core::random::Random;

const WHOLE_FORMATS: [RecordFormat; 5] = [
    RecordFormat::Csa,
    RecordFormat::Kif,
    RecordFormat::Jkf,
    RecordFormat::Jsonl,
    RecordFormat::Pgn,
];

fn first(text: &str) -> Result<Recorded, Flaw> {
    games(text).expect("the format is recognised").next().expect("there is a game")
}

fn ending(text: &str) -> (Option<GameResult>, Reason, u32) {
    let summary = first(text).unwrap().game.summary;
    (summary.result, summary.reason, summary.plies)
}

/// Random legal moves, with whole seconds so that every format can hold their times.
fn random_game(seed: u64) -> Game {
    let mut random = Random::new(seed);
    let start = match random.below(3) {
        0 => STARTPOS_SFEN.to_owned(),
        1 => HANDICAPS[random.below(HANDICAPS.len())].sfen(),
        _ => "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1".to_owned(),
    };
    let mut position = notation::parse_diagram(&start).unwrap();
    let start = position.to_sfen(None);
    let (mut moves, mut searches) = (Vec::new(), Vec::new());
    while moves.len() < 150 && !position.is_mated() {
        let mut word = |letters: &[u8]| letters[random.below(letters.len())];
        let (files, ranks) = (b"123456789", b"abcdefghi");
        let origin = if word(b"bbbbd") == b'd' {
            [word(b"PLNSGBR"), b'*']
        } else {
            [word(files), word(ranks)]
        };
        let text = [origin[0], origin[1], word(files), word(ranks), word(b"+ ")];
        let Some(mv) = notation::parse_move(text.trim_ascii()) else { continue };
        if position.is_legal_move(mv) {
            position.apply_move(mv);
            moves.push(mv);
            let score = Some(Score::Cp(random.below(2000) as i32 - 1000));
            let time_ms = Some(1000 * random.below(200) as u32).filter(|&ms| ms > 0);
            searches.push(Search { time_ms, score, nodes: Some(5), ..Search::default() });
        }
    }
    let result = [GameResult::Black, GameResult::White, GameResult::Draw][random.below(3)];
    let reason =
        Outcome::recorded(result, Reason::NAMES[random.below(Reason::NAMES.len())].0).reason();
    let summary = Summary { reason, ..Summary::bare(0, 0, 1, Some(result)) };
    let mut game = Game { searches, ..Game::begin(summary, &Opening::new(&start, moves)) };
    if seed.is_multiple_of(2) {
        let line = |ply: usize| game.moves[ply..].iter().copied().take(1 + ply % 7).collect();
        game.lines = (0..game.moves.len()).map(line).collect();
    }
    game.summarize();
    game.summary.duration_ms = game.summary.effort.iter().map(|effort| effort.time_ms).sum();
    game
}

fn written(game: &Game, format: RecordFormat) -> String {
    let experiment = Experiment::imported(["先手, \"A\"".to_owned(), "<b>：後".to_owned()]);
    String::from_utf8(format.write(Entry { experiment: &experiment, game }).unwrap()).unwrap()
}

#[test]
fn public_records_read_as_other_programs_read_them_however_they_are_saved() {
    let Some(folder) = shared_data("records") else { return };
    for row in rows(&text::read(&folder.join("expected.tsv")).unwrap(), '\t') {
        let text = text::read(&folder.join(row[0])).unwrap();
        let record = first(&text).unwrap_or_else(|flaw| panic!("{}: {flaw:?}", row[0]));
        let game = &record.game;
        let same_position = |found: String, expected: &str| {
            assert_eq!(
                found,
                notation::parse_diagram(expected).unwrap().to_sfen(None),
                "{}",
                row[0]
            );
        };
        same_position(game.start.clone(), row[1]);
        same_position(game.replay(|_, _, _| {}).unwrap().to_sfen(None), row[3]);
        // It ends in a mate, and other programs go by the closing word alone.
        let result = if row[0] == "long_no_result.ki2u" { "black" } else { row[4] };
        assert_eq!(game.summary.result.map_or("unknown", GameResult::name), result, "{}", row[0]);
        assert_eq!(notation::join_moves(&game.moves), row[6], "{}", row[0]);

        let spaced = format!("\u{feff}\r\n{}", text.replace('\n', " \r\n\r\n"));
        let utf16: Vec<u8> = spaced.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [spaced.as_bytes(), &utf16, text.replace('\n', "\r").as_bytes()] {
            assert_eq!(first(&text::decode(bytes)).unwrap(), record, "{}", row[0]);
        }
    }
}

#[test]
fn public_records_keep_their_times_and_evaluations() {
    let Some(folder) = shared_data("records") else { return };
    for (file, ply, time_ms, score) in [
        ("floodgate_2016.csa", 1, 0, 104),
        ("denryu_2020_kachi.csa", 2, 0, -50),
        ("shogidokoro_engines.kif", 2, 1000, 3),
        ("shogihome_engines.kifu", 12, 0, -8),
        ("inline_comment.csa", 2, 2000, 55),
    ] {
        let game = first(&text::read(&folder.join(file)).unwrap()).unwrap().game;
        let search = game.searches[ply - 1];
        assert_eq!(
            (search.time_ms, search.score),
            (Some(time_ms), Some(Score::Cp(score))),
            "{file}"
        );
    }
}

#[test]
fn what_export_writes_reads_back_whole_also_from_one_stream() {
    let played: Vec<Game> = (0..40).map(random_game).collect();
    for format in WHOLE_FORMATS {
        let mut texts: Vec<Vec<u8>> =
            played.iter().map(|game| written(game, format).into()).collect();
        texts[1..].iter_mut().for_each(|text| format.continue_stream(text));
        let stream = String::from_utf8(texts.concat()).unwrap();
        assert_eq!(stream.matches("V3.0").count(), usize::from(format == RecordFormat::Csa));
        let read: Vec<Recorded> = games(&stream).unwrap().map(Result::unwrap).collect();
        assert_eq!(read.len(), played.len(), "{format:?}");
        for (mut record, game) in read.into_iter().zip(&played) {
            record.read_main_lines();

            assert_eq!(record.names, ["先手, \"A\"", "<b>：後"]);
            assert_eq!(&record.game, game, "{format:?}");
        }
    }
}

#[test]
fn ki2_moves_as_rsshogi_writes_them_find_their_pieces() {
    for game in (0..60).map(random_game).filter(|game| game.start == STARTPOS_SFEN) {
        let mut text = String::new();
        game.replay(|position, mv, _| text += &mv.to_ki2(position).unwrap()).unwrap();
        assert_eq!(first(&text).unwrap().game.moves, game.moves, "{text}");
    }
}

#[test]
fn an_illegal_last_move_loses_if_the_record_says_so_and_is_a_flaw_if_not() {
    let lost = (Some(GameResult::Black), Reason::IllegalMove, 1);
    assert_eq!(ending("1 ７六歩(77)\n2 ３五歩(33)\n3 反則勝ち"), lost);
    assert_eq!(ending("PI\n+\n+7776FU\n-3335FU\n%ILLEGAL_MOVE"), lost);
    for text in ["PI\n+\n+7776FU\n-3335FU\n%TORYO", "PI\n+\n+7776FU\n-3335FU\n+2726FU"] {
        let flaw = first(text).unwrap_err();
        assert_eq!(
            (flaw.line, flaw.cause.to_string()),
            (4, "move 2, `-3335FU`, is illegal".into())
        );
    }
}

#[test]
fn a_servers_summary_outranks_the_ending_and_is_matched_by_name() {
    let text = "N+a\nN-b\nPI\n+\n%KACHI\n'summary:illegal kachi:b win:a lose";
    assert_eq!(ending(text), (Some(GameResult::White), Reason::FalseDeclaration, 0));
}

#[test]
fn a_usi_line_ends_as_it_says_or_as_the_rules_do() {
    assert_eq!(ending("startpos moves 7g7f resign"), (Some(GameResult::Black), Reason::Resign, 1));
    assert_eq!(ending("position startpos moves 7g7f"), (None, Reason::Other, 1));
    let shuffle = format!("startpos moves {}", "5i5h 5a5b 5h5i 5b5a ".repeat(3));
    assert_eq!(ending(&shuffle), (Some(GameResult::Draw), Reason::Repetition, 12));
}

#[test]
fn a_line_that_looks_like_a_move_is_read_or_refused() {
    for line in ["２　３四歩(33)", "2.３四歩(33)", "2: ３四歩(33)", "2手目 △３四歩", "2３四歩(33)"]
    {
        assert_eq!(ending(&format!("手合割：平手\n1 ７六歩(77)\n{line}")).2, 2, "{line}");
    }
    for line in [
        "(2) ３四歩(33) (0:01/)",
        "x:３四歩(33)",
        "- ３四歩",
        "2 ３四X(33)",
        "2 X四歩",
        "△３四歩 ２六歩",
        "2 ３四歩(33)3 ２六歩(27)",
    ] {
        let flaw = first(&format!("手合割：平手\n1 ７六歩(77)\n{line}")).expect_err(line);
        assert_eq!(flaw.line, 3, "{line}");
    }
    assert_eq!(ending("戦型：４五角戦法\n手合割：平手\n1 ７六歩(77)\nここで３四歩が多い").2, 1);
}

#[test]
fn the_line_that_names_the_winner_outranks_the_word_before_it() {
    let (sente, gote) = (Some(GameResult::Black), Some(GameResult::White));
    for (closing, result, reason, is_doubted) in [
        ("2 投了\nまで1手で先手の勝ち", sente, Reason::Resign, false),
        ("2 投了\nまで1手で後手の勝ち", gote, Reason::Other, true),
        ("まで1手で先手の時間切れにより後手の勝ち", gote, Reason::Time, false),
        ("まで後手の勝ち（先手の反則）", gote, Reason::IllegalMove, false),
        ("2 合意\nまで1手で千日手", Some(GameResult::Draw), Reason::Repetition, false),
        ("2 合意", None, Reason::Other, true),
        ("2 反則手", None, Reason::Other, true),
    ] {
        let record = first(&format!("1 ７六歩(77)\n{closing}")).unwrap();
        let summary = record.game.summary;
        assert_eq!(
            (summary.result, summary.reason, record.doubt.is_some()),
            (result, reason, is_doubted),
            "{closing}"
        );
    }
    assert_eq!(ending("PI\n+\n%SURPRISE"), (None, Reason::Other, 0));
    assert_eq!(ending("P+52OU\nP-11OU\n+\n+5251OU\n%TRY"), (sente, Reason::Declaration, 1));
}

#[test]
fn main_lines_are_read_from_each_hosts_comments() {
    let Some(folder) = shared_data("records") else { return };
    for (file, ply, expected) in [
        ("shogidokoro_engines.kif", 1, "6i7h 4a3b 5i6h 5a4b"),
        ("shogihome_engines.kifu", 12, "3a3b 5g5f 3b4c 6i7h 4a3b"),
        ("inline_comment.csa", 1, "7g7f 3c3d"),
        ("denryu_2020_kachi.csa", 1, "7g7f 8c8d 7i6h 3c3d"),
    ] {
        let mut record = first(&text::read(&folder.join(file)).unwrap()).unwrap();
        record.read_main_lines();
        let line = &record.game.lines[ply - 1 - record.game.opening_plies()];
        assert_eq!(notation::join_moves(line), expected, "{file}");
    }
}

#[test]
fn a_pgn_game_that_contradicts_itself_or_has_lost_its_tags_is_a_flaw() {
    let game =
        "[White \"a\"]\n[Black \"b\"]\n[Result \"1-0\"]\n\n1. 7g7f {a\n[b} (1. 2g2f) 3c3d $1 1-0\n";
    assert_eq!(ending(game), (Some(GameResult::Black), Reason::Other, 2));
    for (text, cause) in [
        (game.replace("1 1-0", "1 0-1"), "the moves close with `0-1`"),
        (format!("{game}\n1. 7g7f 0-1"), "comes after the game's end"),
        (game.replace("[Black \"b\"]", ""), "`Black` is missing"),
        (game.replace('}', ""), "not closed"),
    ] {
        assert!(first(&text).unwrap_err().cause.to_string().contains(cause), "{text}");
    }
}

#[test]
fn a_missing_kif_line_is_noticed() {
    let flaw = first("手合割：平手\n1 ７六歩(77)\n4 ３四歩(33)").unwrap_err();
    assert_eq!(
        (flaw.line, flaw.cause.to_string()),
        (3, "move 4 stands where move 2 should".into())
    );
}

#[test]
fn a_position_block_gives_its_moves_and_their_times() {
    let (opening, times) = csa::parse_position_block("PI82HI\n-\n-3334FU,T12\n+7776FU\n").unwrap();
    assert_eq!(opening.start(), HANDICAPS[3].sfen());
    assert_eq!(
        (notation::join_moves(&opening.moves), times),
        ("3c3d 7g7f".into(), vec![Some(12.0), None])
    );
    assert!(csa::parse_position_block("PI\n+\n+7775FU\n").is_err());
    let (opening, _) = csa::parse_position_block("P-11OU\nP+00KI\nP-00AL\n+").unwrap();
    let hands = Diagram::of(&notation::parse_diagram(opening.start()).unwrap()).hands;
    assert_eq!(hands[1], [18, 4, 4, 4, 2, 2, 3]);
}

static SAMPLES: std::sync::LazyLock<Vec<Vec<char>>> = std::sync::LazyLock::new(|| {
    let short = |seed| {
        let mut game = random_game(seed);
        game.moves.truncate(6);
        game.searches.truncate(6);
        game.lines.truncate(6);
        game
    };
    let formats = |game: Game| WHOLE_FORMATS.map(|format| written(&game, format).chars().collect());
    (0..6).map(short).flat_map(formats).collect()
});

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    #[test]
    fn a_damaged_record_is_refused_or_holds_legal_moves(
        sample in 0..30usize, at in 0.0..1.0f64, length in 0..4usize,
        filler in "[ \n0-9+*,'|PTFUO%同打成玉と右十v▲-]{0,4}",
    ) {
        let mut text = SAMPLES[sample].clone();
        let at = (at * (text.len() - length) as f64) as usize;
        text.splice(at..at + length, filler.chars());
        let text: String = text.into_iter().collect();
        for record in games(&text).into_iter().flatten() {
            match record {
                Ok(mut record) => {
                    record.read_main_lines();
                    prop_assert!(record.game.replay(|_, _, _| {}).is_ok(), "it replays");
                }
                Err(flaw) => prop_assert!((1..=text.lines().count()).contains(&flaw.line)),
            }
        }
    }
}
