//! The results in runs, records and tables, gathered to be rated together.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use tachiai_core::both;
use tachiai_core::experiment::{Sighting, namesakes};
use tachiai_core::finding::Finding;
use tachiai_core::game::{Game, Summary};
use tachiai_core::language::Text;

use super::inputs::{self, Input, NamesFlag, Needs, Reader, has_record_extension};
use crate::report::{Digest, Snapshot, remarks};
use crate::sheets::{Columns, Source, results};
use crate::store::{Games, Store};
use crate::text;

/// All the games of `places`, with players matched by name, and what was found on the way.
pub fn gather(
    places: &[PathBuf],
    columns: &Columns,
    names: NamesFlag,
) -> Result<(Digest, Vec<Finding>)> {
    let (mut digest, mut reader) = (Digest::default(), Reader::needing(Needs::Results));
    let (mut sightings, mut in_doubt) = (Vec::new(), Vec::new());
    reader.spelling = names;
    let inputs = inputs::list(places)?;
    for input in &inputs {
        digest.source = (inputs.len() > 1).then(|| input.path().display().to_string());
        digest.tally.forget_open_pairs();
        let add = |game: Game| {
            digest.add_record(&game);
            Ok(())
        };
        match input {
            Input::Run(folder) => {
                add_run(&mut digest, &mut reader, folder, &mut sightings)?;
                let report =
                    Snapshot::take(&Store::open(folder)?)?.report(None, &Default::default())?;
                in_doubt.extend(report.answer.in_doubt.then(|| folder.display().to_string()));
            }
            Input::File(path) if !has_record_extension(path) => {
                let text = text::read(path)?;
                let is_csv = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
                if is_csv || !reader.read_records(path, &text, add)? {
                    add_csv(&mut digest, &mut reader, Source { path, text: &text, columns })?;
                }
            }
            Input::File(_) => reader.read(input, add)?,
        }
    }
    let mut findings = namesakes(&sightings);
    findings.extend(remarks::runs_in_doubt(&in_doubt));
    reader.conclude()?;
    findings.extend(reader.findings());
    digest.names = reader.names;
    Ok((digest, findings))
}

fn add_csv(digest: &mut Digest, reader: &mut Reader, source: Source) -> Result<()> {
    let before = reader.games;
    let reading = results::each_game(source, |black, white, result| {
        digest.add_result(
            reader.recorded_player(black)?,
            reader.recorded_player(white)?,
            result,
            None,
        );
        reader.games += 1;
        Ok(())
    })?;
    reading.tell(source.path);
    ensure!(reader.games > before, "{} holds no games", source.path.display());
    Ok(())
}

/// Each engine of a run, as it was at each start.
fn sightings_in(store: &Store, folder: &Path) -> Result<Vec<Sighting>> {
    let (segments, mut found) = (store.segments()?, Vec::new());
    for (player, engine) in store.experiment()?.engines.iter().enumerate() {
        let mut identities: Vec<_> =
            segments.iter().filter_map(|one| one.engines.get(player)).collect();
        identities.dedup();
        identities.extend(identities.is_empty().then_some(&engine.identity));
        found.extend(identities.into_iter().enumerate().map(|(at, identity)| Sighting {
            name: engine.name.clone(),
            place: match (at, folder.display()) {
                (0, folder) => Text::untranslated(folder),
                (_, folder) => both!("a later part of {folder}", "{folder} の途中以降"),
            },
            identity: identity.clone(),
            tc: engine.tc,
        }));
    }
    Ok(found)
}

fn add_run(
    digest: &mut Digest,
    reader: &mut Reader,
    folder: &Path,
    sightings: &mut Vec<Sighting>,
) -> Result<()> {
    let store = Store::open(folder)?;
    let ids = reader.players_of(&store)?;
    sightings.extend(sightings_in(&store, folder)?);

    store.each_summary(Games::Counted, |game| {
        digest.add(&Summary { black: ids[game.black], white: ids[game.white], ..game });
        reader.games += 1;
        Ok(())
    })
}
