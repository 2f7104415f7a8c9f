//! What the fuzzer calls. Each function gives the same bytes to a family of parsers, and uses what
//! they accept. A panic is a finding; the tests replay those in `tests/fixtures/fuzz`.

use std::io::{Seek, Write};
use std::time::Duration;

use clap::ValueEnum;
use rsshogi::types::Color;
use tempfile::NamedTempFile;

use crate::analysis::expression::Expression;
use crate::books;
use crate::csa::conditions::Conditions;
use crate::records::Entry;
use crate::records::export::RecordFormat;
use crate::records::read::{self, Recorded};
use crate::records::training::Encoder;
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use crate::sheets::{Columns, Source, rating_list, results, rounds, seeds};
use crate::text;
use crate::usi::message;
use crate::usi::options::Declared;
use tachiai_core::experiment::Experiment;

use tachiai_core::game::clock::Clock;
use tachiai_core::game::referee::Rules;
use tachiai_core::game::time_control::TimeControl;

/// Game records. Every format must be able to write what was read, and read its moves back.
pub fn records(bytes: &[u8]) {
    let text = text::decode(bytes);
    for mut record in read::games(&text).into_iter().flatten().flatten() {
        record.read_main_lines();
        let Recorded { names, mut game, .. } = record;
        let experiment = Experiment::imported(names);
        (game.summary.black, game.summary.white) = (0, 1);
        for &format in RecordFormat::value_variants() {
            if let Some(data) = format.data() {
                let mut encoder =
                    Encoder::new(data, data.usual_unit(), Default::default(), Default::default());
                encoder.encode(&game).expect("it can be written");
            } else {
                let written = format
                    .write(Entry { experiment: &experiment, game: &game })
                    .expect("it can be written");
                let written = String::from_utf8(written).expect("it is text");
                let again = read::games(&written).and_then(|mut games| games.next());
                let again = again.expect(&written).expect(&written).game;
                // Not every format can say at which move number a game starts.
                let [found, expected] = [&again, &game].map(|game| {
                    (game.start.rsplit_once(' ').map(|(position, _)| position), &game.moves)
                });
                assert_eq!(found, expected, "{written}");
            }
        }
    }
}

/// Books, CSV files and tournament files.
pub fn files(bytes: &[u8]) {
    thread_local!(static FILE: NamedTempFile = NamedTempFile::new().expect("a scratch file"));
    FILE.with(|file| {
        let (path, mut file) = (file.path(), file.as_file());
        let written = file.rewind().and_then(|()| file.write_all(bytes));
        written.and_then(|()| file.set_len(bytes.len() as u64)).expect("room for it");

        for opening in books::load(Some(path), Rules::UNLIMITED).into_iter().flat_map(|book| book.1)
        {
            assert_eq!(books::parse_line(&opening.to_usi()).ok(), Some(opening));
        }
        let source = Source { path, text: &text::decode(bytes), columns: &Columns::default() };
        drop(results::each_game(source, |_, _, _| Ok(())));
        drop(rating_list::parse(source));
        drop(seeds::parse(source));
        if let Ok((games, _)) = rounds::parse(source) {
            drop(rounds::crosstable(&games, &rounds::guess_seeds(&games), [1, 1]));
        }
        drop(Settings::read(path).and_then(Settings::with_event_rules));
    });
}

/// What engines, CSA servers and command lines say.
pub fn lines(bytes: &[u8]) {
    let (infos, _) = message::find_bestmove(bytes);
    let mut transcript = crate::usi::info::Transcript::default();
    transcript.push(infos);
    transcript.search(None);
    transcript.main_line().for_each(drop);
    transcript.trace();
    let text = text::decode_line(bytes);
    let lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let conditions = Conditions::parse(&lines).ok();
    let mut controls: Vec<_> = conditions
        .into_iter()
        .flat_map(|read| read.clocks)
        .flatten()
        .map(TimeControl::Clock)
        .collect();
    // Only a few, since each error looks for the nearest of many names.
    for line in lines.iter().take(6) {
        Declared::parse(line).inspect(|option| drop(option.check("1")));
        drop(line.parse::<Expression>().map(|expression| expression.mirrored()));
        drop(EngineSpec::parse_settings(line).and_then(|spec| spec.check_text()));
        if let Ok(control) = line.parse::<TimeControl>() {
            assert_eq!(String::from(control).parse().ok(), Some(control));
            controls.push(control);
        }
    }
    for control in controls {
        let mut clock = Clock::new(control, Color::White, 50, 60_000);
        let _ = clock.charge(Duration::ZERO);
        let _ = clock.charge(clock.allowance());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_seeds_and_past_findings_cause_no_panic() {
        for (name, target) in
            [("records", records as fn(&[u8])), ("files", files), ("lines", lines)]
        {
            let folder = format!("{}/tests/fixtures/fuzz/{name}", env!("CARGO_MANIFEST_DIR"));
            let inputs = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
            let run = |path: &std::path::PathBuf| target(&std::fs::read(path).unwrap());
            assert!(inputs.inspect(run).count() > 0);
        }
    }
}
