//! Starting an engine once before a run, to learn what it is and settle what it will be sent.

use anyhow::{Context, Result, bail, ensure};

use super::identity::identify;
use super::profile::{self, Profile};
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::text::{self, excerpt};
use crate::usi::options::Kind;
use crate::usi::{Engine, Handshake, Setup};
use tachiai_core::experiment::{Entrant, Location, Source, Timeouts};
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::referee::Rules;
use tachiai_core::game::time_control::TimeControl;

/// Every USI host sends these, declared or not.
const UNIVERSAL_OPTIONS: [&str; 2] = ["USI_Hash", "USI_Ponder"];

/// What the run asks of every engine.
#[derive(Clone)]
pub struct ProbeSettings {
    pub rules: Rules,
    pub timeouts: Timeouts,
    pub ponder: bool,
    pub own_books: bool,
    pub allow_hidden_options: bool,
}

pub struct Probed {
    /// Named as the user named it, or else as it names itself.
    pub entrant: Entrant,
    pub location: Location,
    pub handshake: Handshake,
    /// What was decided on the user's behalf.
    pub notes: Vec<String>,
    profile: &'static Profile,
}

/// Returns the engine too, set up and past `readyok`.
pub async fn probe(spec: &EngineSpec, probing: &ProbeSettings) -> Result<(Probed, Engine)> {
    let (mut entrant, mut location) = spec.locate()?;
    ensure!(!entrant.is_remote(), "a csa: player is not a program of this machine");
    let chosen = spec.profile.as_deref().map(Profile::named).transpose()?;
    let known = chosen.or_else(|| Profile::for_program(&location.program));
    if let Some(profile) = known {
        profile.prepare(&mut entrant, &mut location);
        profile.check_clock(&entrant)?;
    }
    let startup = probing.timeouts.startup();
    let (mut engine, mut handshake) = Engine::start(&entrant, &location, startup, "probe").await?;
    let profile = known.or_else(|| Profile::for_handshake(&handshake)).unwrap_or(&profile::NONE);
    if known.is_none() && profile.prepare(&mut entrant, &mut location) {
        engine.quit().await;
        (engine, handshake) = Engine::start(&entrant, &location, startup, "probe").await?;
    }
    if spec.name.is_none() && entrant.source == Source::Program {
        let stem = location.program.file_stem().map(|stem| excerpt(&stem.to_string_lossy()));
        entrant.name = handshake.name.clone().or(stem).unwrap_or(entrant.name);
    }
    profile.check_clock(&entrant)?;

    let mut probed = Probed { entrant, location, handshake, notes: Vec::new(), profile };
    let name = probed.entrant.name.clone();
    probed.settle(spec, probing).with_context(|| format!("engine \"{name}\""))?;
    engine.configure(&probed.entrant.options, Setup::of(&probed.entrant));
    engine.get_ready().await?;
    identify(&mut probed.entrant, &mut probed.location, &probed.handshake)?;
    Ok((probed, engine))
}

impl Probed {
    /// A player over the network cannot be tried beforehand.
    pub fn remote(spec: &EngineSpec) -> Result<Self> {
        let (entrant, location) = spec.locate()?;
        Ok(Self {
            entrant,
            location,
            handshake: Handshake::default(),
            notes: Vec::new(),
            profile: &profile::NONE,
        })
    }

    fn settle(&mut self, spec: &EngineSpec, probing: &ProbeSettings) -> Result<()> {
        let profile = self.profile;
        let given: Vec<(&str, &str)> = spec
            .options
            .iter()
            .map(|(name, value)| (profile.option_name(name), value.as_str()))
            .collect();
        let is_given = |name: &str| given.iter().any(|option| option.0 == name);

        let book_options = profile.no_book.iter().filter(|_| !probing.own_books);
        let from_profile =
            self.offer(profile.options.iter().chain(book_options).cloned(), is_given);
        self.offer(rule_options(probing.rules), is_given);
        for &(name, value) in &given {
            self.check_option(name, value, probing.allow_hidden_options)?;
            set_pair(&mut self.entrant.options, name, value);
        }

        let ponder_option = self.ponder_option();
        let by_option =
            given.iter().find(|option| option.0 == ponder_option).map(|o| o.1 == "true");
        self.settle_pondering(spec.ponder.or(by_option), probing.ponder)?;
        if self.entrant.ponder || self.handshake.option(ponder_option).is_some() {
            set_pair(&mut self.entrant.options, ponder_option, &self.entrant.ponder.to_string());
        }

        self.entrant.threads =
            self.value_of("Threads").and_then(|n| n.parse().ok()).unwrap_or(1).clamp(1, 4096);
        self.entrant.swap_clocks = profile.swap_clocks;
        self.entrant.margin_ms = profile.margin.map_or(0, |margin| margin.0);

        if !profile.name.is_empty() {
            self.entrant.profile = Some(profile.name.clone());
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

    /// Settles the options that tell it the rules anew, and returns those that have changed.
    pub fn change_rules(&mut self, spec: &EngineSpec, rules: Rules) -> Vec<(String, String)> {
        let (before, profile) = (self.entrant.options.clone(), self.profile);
        let is_given =
            |name: &str| spec.options.iter().any(|own| profile.option_name(&own.0) == name);
        self.offer(rule_options(rules), is_given);
        self.entrant.options.iter().filter(|option| !before.contains(option)).cloned().collect()
    }

    /// Whether its profile allows it.
    pub fn can_play(&self, control: TimeControl, pondering: bool) -> bool {
        let entrant = Entrant { tc: Some(control), ..Entrant::default() };
        self.profile.check_clock(&entrant).is_ok() && !(pondering && self.profile.cannot_ponder)
    }

    pub fn ponder_option(&self) -> &'static str {
        self.profile.option_name("USI_Ponder")
    }

    /// The value that an option will have.
    pub fn value_of(&self, name: &str) -> Option<&str> {
        let sent =
            self.entrant.options.iter().find(|option| option.0 == name).map(|option| &option.1);
        sent.or_else(|| self.handshake.option(name)?.default.as_ref()).map(String::as_str)
    }

    /// Sets those of `options` that the engine has and the user left alone, and lists them.
    fn offer(
        &mut self,
        options: impl IntoIterator<Item = (String, String)>,
        is_given: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        let mut taken = Vec::new();
        for (name, mut value) in options.into_iter().filter(|option| !is_given(&option.0)) {
            let Some(declared) = self.handshake.option(&name) else { continue };
            if let (Kind::Spin { min, max }, Ok(number)) = (&declared.kind, value.parse::<i128>()) {
                value = number.min(*max).max(*min).to_string();
            }
            if declared.check(&value).is_ok() {
                set_pair(&mut self.entrant.options, &name, &value);
                taken.push(format!("{name}={value}"));
            }
        }
        taken
    }

    pub fn check_option(&self, name: &str, value: &str, allow_hidden: bool) -> Result<()> {
        match self.handshake.option(name) {
            Some(declared) => declared.check(value),
            None if allow_hidden || UNIVERSAL_OPTIONS.contains(&name) => Ok(()),
            None => bail!(
                "it has no option `{}`\n  help: {}\n  help: --allow-hidden-options sends it all the same",
                excerpt(name),
                text::suggest(
                    name,
                    self.handshake.options.iter().map(|option| option.name.as_str())
                )
            ),
        }
    }

    fn settle_pondering(&mut self, own_wish: Option<bool>, allowed: bool) -> Result<()> {
        let obstacle = match self.entrant.tc {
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
        self.entrant.ponder = own_wish.unwrap_or(allowed) && obstacle.is_none();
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
