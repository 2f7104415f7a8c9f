//! What a worker lets a run do on its machine.
//!
//! Unless it accepts binaries, the command, arguments, environment and folder are the worker's
//! own, and a run may set only options that cannot name a path or a program.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::cache;
use super::messages::{Offer, VERSION};
use super::speed;
use super::streams::Streams;
use crate::config::engine_spec::{EngineSpec, set_pair};
use crate::config::plan::{EnginePlan, MAX_PLAYERS};
use crate::config::probe::{Demands, probe};
use crate::config::{Plan, Source, stamp};
use crate::game::referee::MAX_PLIES;
use crate::schedule::Job;
use crate::text::excerpt;
use crate::usi::Identity;
use crate::usi::options::Kind;

pub struct Policy {
    /// From the worker's own file.
    pub engines: Vec<EngineSpec>,
    pub accept_binaries: bool,
    pub cache: PathBuf,
}

/// A run's plan, turned into one for this machine.
pub struct Admitted {
    pub plan: Plan,
    /// `None` for an engine whose options are not restricted.
    identities: Vec<Option<Identity>>,
}

impl Policy {
    /// `ask_for_files` is called while files are awaited.
    pub async fn admit(
        &self,
        offer: &[u8],
        streams: &Streams,
        ask_for_files: &impl AsyncFn(),
    ) -> Result<(Offer, Admitted)> {
        let offer: serde_json::Value =
            serde_json::from_slice(offer).context("its plan is malformed")?;
        let version = offer["version"].as_str().unwrap_or("unknown");
        ensure!(
            version == VERSION,
            "the run is tachiai {}, and this worker {VERSION}",
            excerpt(version)
        );
        let offer: Offer =
            serde_json::from_value(offer).context("its plan is of another build of tachiai")?;
        let plan = &offer.plan;
        ensure!(
            plan.engines.len() <= MAX_PLAYERS && plan.rules.max_moves <= MAX_PLIES,
            "its plan is out of bounds"
        );

        let mut admitted = Admitted {
            plan: Plan { engines: Vec::new(), listen: None, ..plan.clone() },
            identities: Vec::new(),
        };
        for (player, wanted) in plan.engines.iter().enumerate() {
            let admit = async {
                if let Source::Builtin(kind) = &wanted.source {
                    let same = offer.signatures.get(player) == Some(&speed::signature(kind));
                    ensure!(
                        same,
                        "this worker's built-in plays differently: its search or its weights are of another build"
                    );
                }
                match self.own_engine(wanted, plan).await {
                    Ok((engine, identity)) => {
                        Ok((engine, Some(identity).filter(|_| !self.accept_binaries)))
                    }
                    Err(_) if self.accept_binaries => Ok((
                        cache::install(wanted, &self.cache, streams, ask_for_files).await?,
                        None,
                    )),
                    Err(error) => Err(error),
                }
            };
            let (engine, identity) =
                admit.await.with_context(|| format!("engine \"{}\"", excerpt(&wanted.name)))?;
            admitted.plan.engines.push(engine);
            admitted.identities.push(identity);
        }
        Ok((offer, admitted))
    }

    /// The listed engine of that name, or else the one with that program, or else the built-in.
    fn find(&self, wanted: &EnginePlan) -> Result<EngineSpec> {
        let has_its_program = |spec: &&EngineSpec| {
            let Ok(EnginePlan { source: Source::Program(path), .. }) = spec.locate() else {
                return false;
            };
            stamp::sha256(&path).is_ok_and(|hash| {
                wanted.files.first().is_some_and(|program| program.sha256 == hash)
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

    async fn own_engine(&self, wanted: &EnginePlan, plan: &Plan) -> Result<(EnginePlan, Identity)> {
        let spec = EngineSpec { tc: wanted.tc, ponder: None, ..self.find(wanted)? };
        let demands = Demands {
            rules: plan.rules,
            timeouts: plan.timeouts,
            ponder: false,
            own_books: true,
            allow_hidden_options: true,
            log: None,
        };
        let (probed, engine) = probe(&spec, &demands).await?;
        engine.quit().await;
        let (own, identity) = (probed.plan, probed.identity);
        let is_builtin = matches!(own.source, Source::Builtin(_));
        ensure!(
            !is_builtin && matches!(wanted.source, Source::Program(_))
                || own.source == wanted.source,
            "this worker lists another kind of engine by that name"
        );
        // Paths differ between machines. Anything else that differs would be another engine.
        let same = |ours: &String, theirs: &String| {
            ours == theirs || [ours, theirs].iter().all(|text| text.contains(['/', '\\']))
        };
        ensure!(
            own.args.len() == wanted.args.len()
                && own.args.iter().zip(&wanted.args).all(|(ours, theirs)| same(ours, theirs))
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
                _ if is_harmless(&identity, name, value) => value,
                Some(ours)
                    if stamp::EVALUATION_OPTIONS.contains(&name.as_str()) || same(ours, value) =>
                {
                    ours
                }
                _ => bail!(
                    "a run cannot set the option {}, which could name a path; this worker's --engines file must give it",
                    excerpt(name)
                ),
            };
            set_pair(&mut options, name, value);
        }
        // The worker's own paths apply where the run relies on a default; its other options do not.
        for (name, value) in spec
            .options
            .iter()
            .filter(|option| stamp::EVALUATION_OPTIONS.contains(&option.0.as_str()))
        {
            set_pair(&mut options, name, value);
        }
        let EnginePlan { source, args, env, dir, home, .. } = own;
        let mut engine = EnginePlan {
            source,
            args,
            env,
            dir,
            home,
            options,
            name: excerpt(&wanted.name),
            ..wanted.clone()
        };
        engine.files = stamp::stamp_files(&engine, &identity)?;
        check_files(&engine, wanted)?;
        Ok((engine, identity))
    }
}

fn check_files(own: &EnginePlan, wanted: &EnginePlan) -> Result<()> {
    let (ours, theirs) = (cache::files_to_send(own), cache::files_to_send(wanted));
    for (ours, theirs) in ours.iter().zip(theirs) {
        ensure!(
            ours.sha256 == theirs.sha256,
            "the hash of {} is {:.12} here, and {:.12} in the run",
            ours.path.display(),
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
fn is_harmless(identity: &Identity, name: &str, value: &str) -> bool {
    match identity.option(name) {
        Some(option) => match &option.kind {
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
        let is_player = |player: usize| player < self.identities.len();
        let is_sound = |game: &crate::schedule::Fixture| {
            is_player(game.black) && is_player(game.white) && game.black != game.white
        };
        ensure!(
            (1..=2).contains(&job.games.len()) && job.games.iter().all(is_sound),
            "its games are malformed"
        );
        for (player, options) in &job.options {
            let Some(identity) =
                self.identities.get(*player).context("it names an unknown engine")?
            else {
                continue;
            };
            if let Some((name, _)) =
                options.iter().find(|(name, value)| !is_harmless(identity, name, value))
            {
                bail!("a job cannot set the option {}, which could name a path", excerpt(name));
            }
        }
        Ok(())
    }
}
