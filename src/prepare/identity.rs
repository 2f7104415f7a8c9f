//! Finding out which engine an entrant is, and what a segment is played with.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::{
    EVALUATION_OPTIONS, Entrant, Location, Machine, Mention, Segment, Source,
};

use super::members::Member;
use super::overrides;
use super::stamp::{self, Started};
use crate::os;
use crate::os::hash::sha256;
use crate::usi::Handshake;

/// The hidden subcommand that prints a built-in's signature.
pub const SIGNATURE_COMMAND: &str = "signature";

/// Stamps the engine's files, and sets its identity.
pub fn identify(
    engine: &mut Entrant,
    location: &mut Location,
    handshake: &Handshake,
    members: &[Member],
) -> Result<()> {
    let overrides = overrides::find(engine, location, handshake);
    location.files = stamp::stamp_files(
        &Started { engine, location, handshake, overrides: &overrides },
        members,
    )?;
    let mut in_effect: BTreeMap<String, String> = engine.options.iter().cloned().collect();
    in_effect.extend(overrides.into_iter().map(|imposed| (imposed.name, imposed.value)));
    // A built-in obeys its net's file only where it is sent nothing, so there a default counts.
    let has_net_options = engine.source != Source::Program
        && location.files.iter().any(|stamp| stamp.path.ends_with(overrides::EVALUATION_FILE));
    let is_default = |(name, value): &(String, String)| {
        !(has_net_options && name == "FV_SCALE")
            && handshake.option(name).is_some_and(|option| option.default.as_ref() == Some(value))
    };
    let identity = &mut engine.identity;
    identity.id_name.clone_from(&handshake.name);
    identity.id_author.clone_from(&handshake.author);
    let mut chosen: Vec<_> = in_effect.into_iter().filter(|option| !is_default(option)).collect();
    identity.set_options(chosen.clone());
    (identity.options_as_sent, identity.by_rule) = (false, true);
    if let Source::Builtin(kind) = &engine.source {
        identity.signature = Some(signature(kind)?);
    }
    location.identify(engine);
    chosen.retain(|(name, _)| {
        EVALUATION_OPTIONS.contains(&name.as_str())
            && !engine.identity.has_files_of(Mention::Option(name))
    });
    engine.identity.unresolved = chosen.into_iter().collect();
    Ok(())
}

/// Worked out in another process, so that the runner never holds an engine's weights.
pub fn signature(kind: &str) -> Result<String> {
    static KNOWN: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(signature) = known.get(kind) {
        return Ok(signature.clone());
    }
    let mut command = Command::new(os::this_program()?);
    let output = command.args([SIGNATURE_COMMAND, "--", kind]).stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot start the built-in {kind}"))?;
    ensure!(output.status.success(), "the built-in {kind} ended with {}", output.status);
    let signature = String::from_utf8_lossy(&output.stdout).trim().to_owned();
    Ok(known.entry(kind.to_owned()).or_insert(signature).clone())
}

/// The segment that `engines` would begin here and now.
pub fn segment(engines: &[Entrant]) -> Segment {
    let cpu = os::cpu_name().unwrap_or(std::env::consts::ARCH.to_owned());
    Segment {
        started_ms: os::now_ms(),
        machine: Some(Machine { host: os::host_name(), cpu }),
        tachiai: env!("CARGO_PKG_VERSION").to_owned(),
        build: os::this_program().and_then(|program| sha256(&program)).ok(),
        engines: engines.iter().map(|engine| engine.identity.clone()).collect(),
    }
}
