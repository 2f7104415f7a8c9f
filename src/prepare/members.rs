//! The members of a built-in ensemble, as engines of their own, so that their files can be found.

use std::path::Path;

use anyhow::Result;
use tachiai_core::experiment::{Entrant, Location, Source, Timeouts};
use tachiai_engines::tools::ALL_KINDS;

use super::profile::Profiles;
use crate::settings::engine_spec::set_pair;
use crate::usi::{Driver, Handshake};

pub struct Member {
    /// From 1.
    pub seat: usize,
    pub entrant: Entrant,
    pub location: Location,
    pub handshake: Handshake,
}

/// Whether the option says who sits in a seat, or how that member is set.
pub fn is_of_a_seat(engine: &Entrant, option: &str) -> bool {
    let name = option.trim_end_matches(|c: char| c.is_ascii_digit());
    engine.is_ensemble() && ["Member", "Args", "Options"].contains(&name)
}

/// Starts each member that is a program, as far as `usiok`. For any other engine it is empty.
pub async fn introduce(
    ensemble: &Entrant,
    place: &Location,
    handshake: &Handshake,
    timeouts: Timeouts,
) -> Result<Vec<Member>> {
    let (sent, mut members) = (place.options(ensemble), Vec::new());
    let value = |name: String| {
        let given = sent.iter().find(|option| option.0 == name).map(|option| option.1.clone());
        given.or_else(|| handshake.option(&name)?.default.clone()).unwrap_or_default()
    };
    let is_a_seat = |seat: &usize| handshake.option(&format!("Member{seat}")).is_some();
    for seat in (1..).take_while(|seat| ensemble.is_ensemble() && is_a_seat(seat)) {
        let name = value(format!("Member{seat}"));
        if ["", "none"].contains(&name.as_str()) {
            continue;
        }
        let args = value(format!("Args{seat}")).split_whitespace().map(str::to_owned).collect();
        let mut entrant = Entrant { name: name.clone(), args, ..Entrant::default() };
        for (name, value) in
            value(format!("Options{seat}")).split(';').filter_map(|pair| pair.split_once('='))
        {
            set_pair(&mut entrant.options, name.trim(), value.trim());
        }
        entrant.env.clone_from(&ensemble.env);
        let mut location = Location { dir: place.dir.clone(), ..Location::default() };
        let mut handshake = Handshake::default();
        if ALL_KINDS.contains(&name.as_str()) {
            entrant.source = Source::Builtin(name);
        } else {
            entrant.source = Source::Program;
            // As the ensemble starts it: in its own folder, unless it is found on PATH.
            if Path::new(&name).components().count() > 1 {
                let path: std::path::PathBuf = place.dir.join(&name).components().collect();
                location.dir = path.with_file_name("");
                location.program = crate::os::program_at(path.clone()).unwrap_or(path);
            } else {
                location.program = which::which(&name).unwrap_or(name.into());
            }
            let mut driver = Driver::new(&entrant, &location, timeouts, "probe");
            handshake = driver.introduce().await?;
            driver.quit().await;
            let profile = Profiles::load(None)?.for_handshake(&handshake).unwrap_or_default();
            (entrant.listed_files, entrant.writes) = (profile.files, profile.writes);
        }
        entrant.env.clear();
        members.push(Member { seat, entrant, location, handshake });
    }
    Ok(members)
}
