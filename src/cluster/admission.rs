//! What a worker lets a run do on its machine.
//!
//! Unless it accepts binaries, the command, arguments, environment and folder are the worker's
//! own, and a run may set only options that cannot name a path or a program.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::cache;
use super::messages::Offer;

use super::streams::Streams;
use crate::os::hash::sha256;
use crate::prepare::identity;
use crate::prepare::probe::{ProbeSettings, probe};
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::text::excerpt;
use crate::usi::Handshake;
use crate::usi::options::Kind;
use tachiai_core::experiment::data::LARGEST_BATCH;
use tachiai_core::experiment::{
    EVALUATION_OPTIONS, Entrant, Experiment, GPU_MARK, Location, MAX_PLAYERS, Mention, Placement,
    Source,
};
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::schedule::Job;

pub struct Policy {
    /// From the worker's own file.
    pub engines: Vec<EngineSpec>,
    pub accept_binaries: bool,
    pub cache: PathBuf,
    pub gpus: Vec<String>,
}

/// A run, as this machine will play it.
pub struct Admitted {
    pub experiment: Experiment,
    pub placement: Placement,
    /// `None` for an engine whose options are not restricted.
    handshakes: Vec<Option<Handshake>>,
}

impl Policy {
    /// `ask_for_files` is called while files are awaited.
    pub async fn admit(
        &self,
        offer: &[u8],
        streams: &Streams,
        ask_for_files: &impl AsyncFn(),
    ) -> Result<Admitted> {
        let offer: Offer =
            serde_json::from_slice(offer).context("its plan is of another build of tachiai")?;
        let experiment = &offer.experiment;
        ensure!(
            experiment.engines.len() <= MAX_PLAYERS && experiment.rules.max_moves <= MAX_PLIES,
            "its plan is out of bounds"
        );

        let mut admitted = Admitted {
            experiment: Experiment { engines: Vec::new(), ..experiment.clone() },
            placement: Placement {
                idle_engines: offer.idle_engines.min(8),
                gpus: self.gpus.clone(),
                ..Placement::default()
            },
            handshakes: Vec::new(),
        };
        for wanted in &experiment.engines {
            let admit = async {
                if wanted.is_retired {
                    return Ok(((wanted.clone(), Default::default()), None));
                }
                if let Source::Builtin(kind) = &wanted.source {
                    let same = tachiai_engines::tools::ALL_KINDS.contains(&kind.as_str())
                        && wanted.identity.signature == Some(identity::signature(kind)?);
                    ensure!(
                        same,
                        "this worker's built-in plays differently: its search or its weights are of another build"
                    );
                }
                match self.own_engine(wanted, experiment).await {
                    Ok((engine, handshake)) => {
                        Ok((engine, Some(handshake).filter(|_| !self.accept_binaries)))
                    }
                    Err(_) if self.accept_binaries => Ok((
                        cache::install(wanted, &self.cache, streams, ask_for_files).await?,
                        None,
                    )),
                    Err(error) => Err(error),
                }
            };
            let ((engine, location), handshake) =
                admit.await.with_context(|| format!("engine \"{}\"", excerpt(&wanted.name)))?;
            admitted.experiment.engines.push(engine);
            admitted.placement.engines.push(location);
            admitted.handshakes.push(handshake);
        }
        Ok(admitted)
    }

    /// The listed engine of that name, or else the one with that program, or else the built-in.
    fn find(&self, wanted: &Entrant) -> Result<EngineSpec> {
        let has_its_program = |spec: &&EngineSpec| {
            let Ok((Entrant { source: Source::Program, .. }, location)) = spec.locate() else {
                return false;
            };
            sha256(&location.program).is_ok_and(|hash| {
                wanted.identity.files.first().is_some_and(|program| program.sha256 == hash)
            })
        };
        let by_name = self.engines.iter().find(|spec| spec.name.as_ref() == Some(&wanted.name));
        match (by_name.or_else(|| self.engines.iter().find(has_its_program)), &wanted.source) {
            (Some(spec), _) => Ok(spec.clone()),
            (None, Source::Builtin(kind)) => {
                Ok(EngineSpec { builtin: Some(kind.clone()), ..EngineSpec::default() })
            }
            (None, _) => bail!(
                "it is not in this worker's --engines file, by name or by hash, and the worker has no --accept-binaries"
            ),
        }
    }

    async fn own_engine(
        &self,
        wanted: &Entrant,
        experiment: &Experiment,
    ) -> Result<((Entrant, Location), Handshake)> {
        let spec = EngineSpec { tc: wanted.tc, ponder: None, ..self.find(wanted)? };
        let probing = ProbeSettings {
            rules: experiment.rules,
            timeouts: experiment.timeouts,
            ponder: false,
            own_books: true,
            is_event: false,
            profiles: crate::prepare::profile::Profiles::load(None)?,
            allow_hidden_options: true,
            gpus: self.gpus.clone(),
        };
        // Many runs may arrive at once, and each engine may load a gigabyte.
        static ONE_AT_A_TIME: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
        let turn = ONE_AT_A_TIME.lock().await;
        let probed = probe(&spec, &probing).await?;
        drop(turn);
        let (own, mut location, handshake) = (probed.entrant, probed.location, probed.handshake);
        ensure!(
            own.source == wanted.source,
            "this worker lists another kind of engine by that name"
        );
        let is_hashed = |mention: Mention| {
            own.identity.has_files_of(mention) && wanted.identity.has_files_of(mention)
        };
        let names_a_net =
            |name: &str| EVALUATION_OPTIONS.contains(&name) || is_hashed(Mention::Option(name));
        // Paths differ between machines. Anything else that differs would be another engine.
        let same = |ours: &String, theirs: &String| {
            ours == theirs || [ours, theirs].iter().all(|text| text.contains(['/', '\\']))
        };
        ensure!(
            own.args.len() == wanted.args.len()
                && own
                    .args
                    .iter()
                    .zip(&wanted.args)
                    .zip(1..)
                    .all(|((ours, theirs), number)| same(ours, theirs)
                        || is_hashed(Mention::Argument(number)))
                && own.env.keys().eq(wanted.env.keys())
                && own
                    .env
                    .values()
                    .zip(wanted.env.values())
                    .all(|(ours, theirs)| same(ours, theirs)),
            "its arguments or environment are not this worker's, and a run cannot choose them"
        );

        let mut options = Vec::new();
        for (name, value) in &wanted.options {
            let listed =
                spec.options.iter().find(|option| option.0 == *name).map(|option| &option.1);
            let value = match listed {
                _ if is_harmless(&handshake, name, value) => value,
                // The engine's own file here sets it too.
                None if own.option(name) == Some(value) => value,
                Some(ours) if names_a_net(name) || same(ours, value) => {
                    own.option(name).unwrap_or(ours)
                }
                _ => bail!(
                    "a run cannot set the option {}, which could name a path; this worker's --engines file must give it",
                    excerpt(name)
                ),
            };
            set_pair(&mut options, name, value);
        }
        // The worker's own paths apply where the run relies on a default; its other options do not.
        for (name, value) in spec.options.iter().filter(|option| names_a_net(&option.0)) {
            set_pair(&mut options, name, own.option(name).unwrap_or(value));
        }
        // A run must not choose which files are read here. It only says whether the profile's book is on.
        let Entrant { args, env, listed_files: mut files, writes, .. } = own;
        files.retain(|file| {
            spec.files.contains(file)
                || wanted.listed_files.contains(file)
                || probed.profile.book.as_ref() != Some(file)
        });
        let mut engine = Entrant {
            args,
            env,
            options,
            listed_files: files,
            writes,
            name: excerpt(&wanted.name),
            ..wanted.clone()
        };
        identity::identify(&mut engine, &mut location, &handshake, &probed.members)?;
        check_files(&engine, wanted)?;
        Ok(((engine, location), handshake))
    }
}

fn check_files(own: &Entrant, wanted: &Entrant) -> Result<()> {
    let (ours, theirs) = (&own.identity.files, &wanted.identity.files);
    for (ours, theirs) in ours.iter().zip(theirs) {
        ensure!(
            ours.sha256 == theirs.sha256,
            "the hash of {} is {:.12} here, and {:.12} in the run",
            ours.name,
            ours.sha256,
            excerpt(&theirs.sha256)
        );
    }
    ensure!(
        ours.len() == theirs.len(),
        "it has {} program and evaluation files here, and {} in the run",
        ours.len(),
        theirs.len()
    );
    Ok(())
}

/// A number, a switch or one of the engine's own choices.
fn is_harmless(handshake: &Handshake, name: &str, value: &str) -> bool {
    match handshake.option(name) {
        Some(option) => match &option.kind {
            _ if value == GPU_MARK => true,
            Kind::Check | Kind::Spin { .. } => option.check(value).is_ok(),
            Kind::Combo(choices) => choices.iter().any(|choice| choice == value),
            Kind::Text => option.default.as_deref() == Some(value),
            Kind::Button => false,
        },
        None => {
            name == "USI_Hash" && value.parse::<u32>().is_ok()
                || name == "USI_Ponder" && value.parse::<bool>().is_ok()
        }
    }
}

impl Admitted {
    pub fn check_job(&self, job: &Job) -> Result<()> {
        let is_player = |player: usize| player < self.handshakes.len();
        let is_sound = |game: &tachiai_core::schedule::Fixture| {
            let is_self_play = self.experiment.format.data().is_some();
            is_player(game.black)
                && is_player(game.white)
                && (game.black == game.white) == is_self_play
        };
        ensure!(
            (1..=LARGEST_BATCH).contains(&(job.games.len() as u64))
                && job.games.iter().all(is_sound),
            "its games are malformed"
        );
        for (player, options) in &job.options {
            let Some(handshake) =
                self.handshakes.get(*player).context("it names an unknown engine")?
            else {
                continue;
            };
            if let Some((name, _)) =
                options.iter().find(|(name, value)| !is_harmless(handshake, name, value))
            {
                bail!("a job cannot set the option {}, which could name a path", excerpt(name));
            }
        }
        Ok(())
    }
}
