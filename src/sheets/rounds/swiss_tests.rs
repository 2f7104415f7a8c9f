//! The Swiss pairing, against the records of real stages.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use tachiai_core::experiment::POINT;
use tachiai_core::schedule::swiss::{Board, Crosstable, pair_round};

use crate::sheets::{Columns, Source, rounds};
use crate::testing::{rows, shared_data};

const HALVES: [u32; 2] = [POINT / 2; 2];

fn unordered(table: &Crosstable, boards: &[Board]) -> BTreeSet<(usize, usize)> {
    let games = boards.iter().filter(|board| !table.is_bye(board));
    games.map(|board| (board.black.min(board.white), board.black.max(board.white))).collect()
}

fn real_seeds(folder: &Path) -> BTreeMap<String, Vec<String>> {
    let mut stages: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for row in rows(&crate::text::read(&folder.join("seeds.csv")).unwrap(), ',') {
        let name = row[3..].join(",").trim_matches('"').to_owned();
        stages.entry(format!("{}-{}", row[0], row[1])).or_default().push(name);
    }
    stages
}

fn read_rounds(path: &Path) -> Vec<rounds::Round> {
    let text = &crate::text::read(path).unwrap();
    rounds::parse(Source { path, text, columns: &Columns::default() }).unwrap().0
}

fn read_table(file: &Path, seeds: &[String]) -> Crosstable {
    rounds::crosstable(&read_rounds(file), seeds, HALVES).unwrap()
}

fn paired_after(table: &Crosstable, rounds: usize) -> Vec<Board> {
    pair_round(&Crosstable { rounds: table.rounds[..rounds].to_vec(), ..table.clone() }).unwrap()
}

#[test]
fn all_rounds_of_the_fitted_stages_are_reproduced() {
    let Some(folder) = shared_data("wcsc") else { return };
    for stage in ["wcsc33-first", "wcsc34-first"] {
        let table =
            read_table(&folder.join(format!("{stage}-fitted.csv")), &real_seeds(&folder)[stage]);
        for round in 0..8 {
            assert_eq!(
                unordered(&table, &paired_after(&table, round)),
                unordered(&table, &table.rounds[round]),
                "{stage} {round}"
            );
        }
    }
}

#[test]
fn the_first_two_rounds_of_every_real_stage_follow_from_the_seeds() {
    let Some(folder) = shared_data("wcsc") else { return };
    let stages = real_seeds(&folder);
    assert_eq!(stages.len(), 10);
    for (stage, seeds) in stages {
        let real = read_table(&folder.join(format!("{stage}.csv")), &seeds);
        let mut ours = Crosstable::new(seeds.len(), HALVES);
        for round in &real.rounds[..2] {
            let boards = pair_round(&ours).unwrap();
            // A forfeited game has no record.
            assert!(
                unordered(&real, round).is_subset(&unordered(&ours, &boards))
                    && round.len() + 1 >= boards.len(),
                "{stage}"
            );
            ours.rounds.push(boards);
        }
    }
}

#[test]
fn the_synthetic_example_is_reproduced_with_its_colours_and_tie_breaks() {
    let Some(folder) = shared_data("wcsc") else { return };
    let file = folder.join("synthetic-8x4.csv");
    let seeds = rounds::guess_seeds(&read_rounds(&file));
    let table = read_table(&file, &seeds);
    for round in 0..4 {
        let colours = |boards: &[Board]| {
            boards.iter().map(|board| (board.black, board.white)).collect::<BTreeSet<_>>()
        };
        assert_eq!(colours(&paired_after(&table, round)), colours(&table.rounds[round]));
    }
    let lines = (1..).zip(table.standings()).map(|(rank, row)| {
        let figures = [row.points, row.solkoff, row.sb, row.medium]
            .map(|figure| (f64::from(figure) / 100.0).to_string());
        format!("{rank},{},{}", seeds[row.seed], figures.join(","))
    });
    let expected = crate::text::read(&folder.join("synthetic-8x4-standings.csv")).unwrap();
    assert_eq!(lines.collect::<Vec<_>>(), expected.lines().skip(1).collect::<Vec<_>>());
}
