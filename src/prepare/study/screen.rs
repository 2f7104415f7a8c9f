//! The patches of a screen.

use std::collections::HashMap;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use tachiai_core::experiment::Format;
use tachiai_core::experiment::study::{MAX_PATCHES, Revision, ScreenPlan};
use tachiai_core::schedule::study::screen::rows;

use super::{Layout, tree};
use crate::prepare::git::{Builder, Revisions};
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use crate::text::{excerpt, span};

const BASE: &str = "base";

fn check_count(patches: usize) -> Result<()> {
    ensure!(
        patches > 0,
        "there is nothing to screen\n  help: give each patch as --patch name=a,option.X=1, or with --git as --branch"
    );
    ensure!(
        patches <= MAX_PATCHES,
        "a screen takes at most {MAX_PATCHES} patches, not {patches}\n  help: screen them in turns"
    );
    Ok(())
}

/// The first players are the base, and the base with each patch alone. The rest are made of those.
pub fn of_settings(settings: &mut Settings) -> Result<Layout> {
    check_count(settings.patches.len())?;
    let base = &mut settings.engines[0];
    // A patch's arguments follow the common ones too.
    settings.each.iter().for_each(|each| base.fill_from(each));
    base.name.get_or_insert(BASE.to_owned());
    base.variant = Some(0);
    let (base, mut patches, mut owners) = (base.clone(), Vec::new(), HashMap::new());
    for (at, given) in settings.patches.iter().enumerate() {
        let patch = given.with_params()?.0;
        let changes = changes(&patch)?;
        let name = patch.name.clone().unwrap_or_else(|| {
            excerpt(
                &changes
                    .iter()
                    .map(|(key, value)| format!("{}={value}", key.trim_start_matches("option.")))
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        });
        ensure!(
            !changes.is_empty(),
            "the patch \"{name}\" has no settings\n  help: give it some, such as option.X=1"
        );
        for (key, _) in changes.iter().filter(|(key, _)| !["arg", "file"].contains(&key.as_str())) {
            if let Some(other) = owners.insert(key.to_lowercase(), name.clone()) {
                bail!(
                    "the patches \"{other}\" and \"{name}\" both set {}, so no engine can have both\n  help: keep one; `tachiai sweep` compares the values of one option",
                    excerpt(key)
                );
            }
        }
        let own =
            EngineSpec { name: Some(name.clone()), variant: Some(1 << at), params: None, ..patch };
        settings.engines.push(own.on_top_of(&base));
        patches.push(Revision { name, commit: None });
    }
    Ok(Format::Screen(ScreenPlan { patches, base: None }).into())
}

/// What a patch sets, as on the command line.
fn changes(patch: &EngineSpec) -> Result<Vec<(String, String)>> {
    let mut changes = patch.settings()?;
    changes.retain(|(key, _)| key != "name" && key != "params");
    let is_allowed = |key: &str| key.contains('.') || ["arg", "file", "tc"].contains(&key);
    let foreign = changes.iter().map(|change| change.0.as_str()).find(|key| !is_allowed(key));
    let program = (patch.cmd.is_some() || patch.builtin.is_some() || patch.password.is_some())
        .then_some("a program or a password");
    if let Some(key) = foreign.or(program) {
        bail!(
            "a patch cannot set {key}\n  help: it takes option.NAME, env.NAME, arg, file, params and tc; for other programs, use --git, or `gauntlet --elo1`"
        );
    }
    Ok(changes)
}

pub async fn of_branches(
    settings: &mut Settings,
    git: &Revisions,
    builds: &Path,
) -> Result<Layout> {
    check_count(git.branches.len())?;
    ensure!(
        settings.patches.is_empty(),
        "--patch does not go with --git\n  help: screen the settings and the branches in turn"
    );
    let (workshop, (base, patches)) = (git.workshop()?, git.patches()?);
    let builder = Builder(&workshop);
    builder.check_merges(&base, &patches)?;
    let began = Instant::now();
    let built = builder.build(BASE, &base, &[], &tree(builds, 0)).await?;
    settings.engines = vec![EngineSpec { variant: Some(0), ..built }];
    // One side of the first row is the base.
    let (each, more) =
        (began.elapsed(), 2 * rows(&Vec::from_iter(0..patches.len())).len() as u32 - 1);
    let note = format!(
        "the branches merge without conflict. A build takes {}, and the design needs {more} more: about {}, and at most that again for each branch that turns out broken or huge",
        span(each),
        span(each * more)
    );
    let format = Format::Screen(ScreenPlan { patches, base: Some(base) });
    Ok(Layout { format, workshop: Some(workshop), notes: vec![note] })
}
