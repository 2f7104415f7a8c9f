//! Starting an engine once before a run, to learn what it is and settle what it will be sent.

use anyhow::{Context, Result, bail, ensure};

use super::engine_spec::{EngineSpec, set_pair};
use super::plan::{EnginePlan, Source, Timeouts};
use super::profile::{self, Profile};
use super::stamp;
use crate::game::referee::{DeclarationRule, Rules};
use crate::game::time_control::TimeControl;
use crate::text::{self, excerpt};
use crate::usi::options::Kind;
use crate::usi::{Engine, Identity, Log};

/// Every USI host sends these, declared or not.
const UNIVERSAL_OPTIONS: [&str; 2] = ["USI_Hash", "USI_Ponder"];

/// What the run asks of every engine.
#[derive(Clone)]
pub struct Demands {
    pub rules: Rules,
    pub timeouts: Timeouts,
    pub ponder: bool,
    pub own_books: bool,
    pub allow_hidden_options: bool,
    pub log: Option<Log>,
}

pub struct Probed {
    /// Named as the user named it, or else as it names itself.
    pub plan: EnginePlan,
    pub identity: Identity,
    /// What was decided on the user's behalf.
    pub notes: Vec<String>,
    profile: &'static Profile,
}

/// Returns the engine too, set up and past `readyok`.
pub async fn probe(spec: &EngineSpec, demands: &Demands) -> Result<(Probed, Engine)> {
    let mut plan = spec.locate()?;
    ensure!(!plan.is_remote(), "a csa: player is not a program of this machine");
    let chosen = spec.profile.as_deref().map(Profile::named).transpose()?;
    let known = chosen.or_else(|| Profile::for_program(&plan.source));
    if let Some(profile) = known {
        profile.prepare(&mut plan);
        profile.check_clock(&plan)?;
    }
    let (mut engine, mut identity) = start(&plan, demands).await?;
    let profile = known.or_else(|| Profile::for_identity(&identity)).unwrap_or(&profile::NONE);
    if known.is_none() && profile.prepare(&mut plan) {
        engine.quit().await;
        (engine, identity) = start(&plan, demands).await?;
    }
    if let (None, Source::Program(path)) = (&spec.name, &plan.source) {
        let stem = path.file_stem().map(|stem| excerpt(&stem.to_string_lossy()));
        plan.name = identity.name.clone().or(stem).unwrap_or(plan.name);
    }
    profile.check_clock(&plan)?;

    let mut probed = Probed { plan, identity, notes: Vec::new(), profile };
    let name = probed.plan.name.clone();
    probed.settle(spec, demands).with_context(|| format!("engine \"{name}\""))?;
    engine.configure(&probed.plan.options, probed.plan.setup());
    engine.get_ready().await?;
    probed.plan.files = stamp::stamp_files(&probed.plan, &probed.identity)?;
    Ok((probed, engine))
}

async fn start(plan: &EnginePlan, demands: &Demands) -> Result<(Engine, Identity)> {
    let log = demands.log.as_ref().map(|log| log.labelled(format!("[probe] {}", plan.name)));
    Engine::start(&plan.name, &plan.launch()?, demands.timeouts.startup(), log).await
}

impl Probed {
    /// A player over the network cannot be tried beforehand.
    pub fn remote(spec: &EngineSpec) -> Result<Self> {
        Ok(Self {
            plan: spec.locate()?,
            identity: Identity::default(),
            notes: Vec::new(),
            profile: &profile::NONE,
        })
    }

    fn settle(&mut self, spec: &EngineSpec, demands: &Demands) -> Result<()> {
        let profile = self.profile;
        let given: Vec<(&str, &str)> = spec
            .options
            .iter()
            .map(|(name, value)| (profile.option_name(name), value.as_str()))
            .collect();
        let is_given = |name: &str| given.iter().any(|option| option.0 == name);

        let book_options = profile.no_book.iter().filter(|_| !demands.own_books);
        let from_profile =
            self.offer(profile.options.iter().chain(book_options).cloned(), is_given);
        self.offer(rule_options(demands.rules), is_given);
        for &(name, value) in &given {
            self.check_option(name, value, demands.allow_hidden_options)?;
            set_pair(&mut self.plan.options, name, value);
        }

        let ponder_option = self.ponder_option();
        let by_option =
            given.iter().find(|option| option.0 == ponder_option).map(|o| o.1 == "true");
        self.settle_pondering(spec.ponder.or(by_option), demands.ponder)?;
        if self.plan.ponder || self.identity.option(ponder_option).is_some() {
            set_pair(&mut self.plan.options, ponder_option, &self.plan.ponder.to_string());
        }

        self.plan.threads =
            self.value_of("Threads").and_then(|n| n.parse().ok()).unwrap_or(1).clamp(1, 4096);
        self.plan.swap_clocks = profile.swap_clocks;
        self.plan.margin_ms = profile.margin.map_or(0, |margin| margin.0);
        self.plan.id_name.clone_from(&self.identity.name);
        self.plan.id_author.clone_from(&self.identity.author);
        if !profile.name.is_empty() {
            self.plan.profile = Some(profile.name.clone());
            let options = if from_profile.is_empty() {
                String::new()
            } else {
                format!(" ({})", from_profile.join(", "))
            };
            self.notes.push(format!(
                "profile {}: {}{options}; profile=none turns it off",
                profile.name, profile.about
            ));
        }
        Ok(())
    }

    /// Whether its profile allows it.
    pub fn can_play(&self, control: TimeControl, pondering: bool) -> bool {
        let plan = EnginePlan { tc: Some(control), ..EnginePlan::default() };
        self.profile.check_clock(&plan).is_ok() && !(pondering && self.profile.cannot_ponder)
    }

    pub fn ponder_option(&self) -> &'static str {
        self.profile.option_name("USI_Ponder")
    }

    /// The value that an option will have.
    pub fn value_of(&self, name: &str) -> Option<&str> {
        let sent = self.plan.options.iter().find(|option| option.0 == name).map(|option| &option.1);
        sent.or_else(|| self.identity.option(name)?.default.as_ref()).map(String::as_str)
    }

    /// Sets those of `options` that the engine has and the user left alone, and lists them.
    fn offer(
        &mut self,
        options: impl IntoIterator<Item = (String, String)>,
        is_given: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        let mut taken = Vec::new();
        for (name, mut value) in options.into_iter().filter(|option| !is_given(&option.0)) {
            let Some(declared) = self.identity.option(&name) else { continue };
            if let (Kind::Spin { min, max }, Ok(number)) = (&declared.kind, value.parse::<i128>()) {
                value = number.min(*max).max(*min).to_string();
            }
            if declared.check(&value).is_ok() {
                set_pair(&mut self.plan.options, &name, &value);
                taken.push(format!("{name}={value}"));
            }
        }
        taken
    }

    pub fn check_option(&self, name: &str, value: &str, allow_hidden: bool) -> Result<()> {
        match self.identity.option(name) {
            Some(declared) => declared.check(value),
            None if allow_hidden || UNIVERSAL_OPTIONS.contains(&name) => Ok(()),
            None => bail!(
                "it has no option `{}`\n  help: {}\n  help: --allow-hidden-options sends it all the same",
                excerpt(name),
                text::suggest(
                    name,
                    self.identity.options.iter().map(|option| option.name.as_str())
                )
            ),
        }
    }

    fn settle_pondering(&mut self, own_wish: Option<bool>, allowed: bool) -> Result<()> {
        let obstacle = match self.plan.tc {
            _ if self.profile.cannot_ponder => Some("it aborts on `go ponder`"),
            Some(TimeControl::Nodes(_) | TimeControl::Depth(_)) => Some("it has no clock"),
            _ => None,
        };
        if let Some(obstacle) = obstacle {
            ensure!(own_wish != Some(true), "it cannot ponder, because {obstacle}");
            if allowed && own_wish.is_none() {
                self.notes.push(format!("does not ponder, because {obstacle}"));
            }
        }
        self.plan.ponder = own_wish.unwrap_or(allowed) && obstacle.is_none();
        Ok(())
    }
}

/// An engine should know the rules that it will be judged by.
fn rule_options(rules: Rules) -> [(String, String); 2] {
    let declaration = match rules.declaration {
        DeclarationRule::Points27 => "CSARule27",
        DeclarationRule::Points24 => "CSARule24",
        DeclarationRule::Try => "TryRule",
        DeclarationRule::None => "NoEnteringKing",
    };
    [
        ("MaxMovesToDraw".to_owned(), rules.max_moves.to_string()),
        ("EnteringKingRule".to_owned(), declaration.to_owned()),
    ]
}
