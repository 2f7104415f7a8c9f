//! Starting an engine once before a run, to learn what it is and settle what it will be sent.

use anyhow::{Context, Result, bail, ensure};

use super::file_kinds::BOOK_SWITCHES;
use super::identity::identify;
use super::members::{self, Member};
use super::overrides::Override;
use super::profile::{Profile, Profiles};
use super::stamp::Started;
use crate::settings::engine_spec::{EngineSpec, Ponder, set_pair};
use crate::text::{self, excerpt};
use crate::usi::options::Kind;
use crate::usi::{Driver, Handshake};
use tachiai_core::experiment::{Entrant, Location, Source, Timeouts};
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::referee::Rules;
use tachiai_core::game::time_control::TimeControl;

/// Every USI host sends these, declared or not.
pub const UNIVERSAL_OPTIONS: [&str; 2] = ["USI_Hash", "USI_Ponder"];

/// What the run asks of every engine.
#[derive(Clone)]
pub struct ProbeSettings {
    pub rules: Rules,
    pub timeouts: Timeouts,
    pub ponder: bool,
    pub own_books: bool,
    /// An event, or its rehearsal, and not a test.
    pub is_event: bool,
    pub profiles: Profiles,
    pub allow_hidden_options: bool,
    pub gpus: Vec<String>,
}

pub struct Probed {
    /// Named as the user named it, or else as it names itself.
    pub entrant: Entrant,
    pub location: Location,
    pub handshake: Handshake,
    /// What was decided on the user's behalf.
    pub notes: Vec<String>,
    pub overrides: Vec<Override>,
    pub profile: Profile,
    pub members: Vec<Member>,
}

/// Tries the engine, and ends it.
pub async fn probe(spec: &EngineSpec, probing: &ProbeSettings) -> Result<Probed> {
    let (probed, mut driver) = probe_and_keep(spec, probing).await?;
    driver.quit().await;
    Ok(probed)
}

/// Returns the engine too, set up and past `readyok`.
pub async fn probe_and_keep(
    spec: &EngineSpec,
    probing: &ProbeSettings,
) -> Result<(Probed, Driver)> {
    let (spec, frozen) = &spec.with_params()?;
    let (mut entrant, mut location) = spec.locate()?;
    ensure!(!entrant.is_remote(), "a csa: player is not a program of this machine");
    location.gpu = probing.gpus.first().cloned();
    let chosen = spec.profile.as_deref().map(|name| probing.profiles.named(name)).transpose()?;
    let known = chosen.or_else(|| probing.profiles.for_program(&location.program));
    if let Some(profile) = &known {
        profile.prepare(&mut entrant, &mut location);
        profile.check_clock(&entrant)?;
    }
    let mut driver = Driver::new(&entrant, &location, probing.timeouts, "probe");
    let mut handshake = driver.introduce().await?;
    let is_prepared = known.is_some();
    let profile = known.or_else(|| probing.profiles.for_handshake(&handshake)).unwrap_or_default();
    if !is_prepared && profile.prepare(&mut entrant, &mut location) {
        driver.quit().await;
        driver.describe(&entrant, &location);
        handshake = driver.introduce().await?;
    }
    if spec.name.is_none() && entrant.source == Source::Program {
        let stem = location.program.file_stem().map(|stem| excerpt(&stem.to_string_lossy()));
        entrant.name = handshake.name.clone().or(stem).unwrap_or(entrant.name);
    }
    profile.check_clock(&entrant)?;

    let mut probed = Probed {
        entrant,
        location,
        handshake,
        notes: Vec::new(),
        overrides: Vec::new(),
        profile,
        members: Vec::new(),
    };
    let name = probed.entrant.name.clone();
    probed.settle(spec, probing).with_context(|| format!("engine \"{name}\""))?;
    probed.offer(frozen.clone(), |name| spec.options.iter().any(|own| own.0 == name));
    driver.describe(&probed.entrant, &probed.location);
    driver.load(&mut probed.handshake).await?;
    probed.take_true_options(spec).with_context(|| format!("engine \"{name}\""))?;
    let Probed { entrant, location, handshake, members, .. } = &mut probed;
    *members = members::introduce(entrant, location, handshake, probing.timeouts).await?;
    identify(entrant, location, handshake, members)?;
    driver.describe(&probed.entrant, &probed.location);
    Ok((probed, driver))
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
            overrides: Vec::new(),
            profile: Profile::default(),
            members: Vec::new(),
        })
    }

    fn settle(&mut self, spec: &EngineSpec, probing: &ProbeSettings) -> Result<()> {
        let profile = self.profile.clone();
        let given: Vec<(&str, &str)> = spec
            .options
            .iter()
            .map(|(name, value)| (profile.option_name(name), value.as_str()))
            .collect();
        let is_given = |name: &str| given.iter().any(|option| option.0 == name);

        let mut offers = profile.options.clone();
        offers.extend(profile.test_options.iter().filter(|_| !probing.is_event).cloned());
        let of_the_clock = self.clock_options(probing);
        offers.extend(of_the_clock.clone());
        let has_own_book = probing.own_books
            || given.iter().any(|option| option.0.to_lowercase().contains("book"));
        if !has_own_book
            && spec.profile.as_deref() != Some("none")
            && self.entrant.source == Source::Program
        {
            offers.extend(BOOK_SWITCHES.map(|name| (name.to_owned(), "false".to_owned())));
            offers.extend(profile.no_book.iter().cloned());
        }
        let from_profile = self.offer(offers, is_given);
        let is_replaced = |name: &String| {
            self.entrant.option(name).is_some_and(|sent| {
                self.handshake.option(name).is_some_and(|own| own.default.as_deref() != Some(sent))
            })
        };
        self.entrant.replaced_time_options =
            of_the_clock.into_iter().map(|option| option.0).filter(is_replaced).collect();
        if !spec.verbatim {
            self.offer(rule_options(probing.rules), is_given);
        }
        for &(name, value) in &given {
            match self.check_option(name, &self.location.here(value), probing.allow_hidden_options)
            {
                Err(error) if spec.verbatim => self.notes.push(format!(
                    "{}; it is sent all the same",
                    error.to_string().lines().next().unwrap_or_default()
                )),
                checked => checked.map_err(|error| spec.blame_params((name, value), error))?,
            }
            set_pair(&mut self.entrant.options, name, value);
        }

        if !spec.verbatim {
            given
                .iter()
                .for_each(|&(name, value)| self.find_from_the_users_folder(spec, name, value));
        }
        let uses_book = BOOK_SWITCHES.iter().all(|name| self.value_of(name) != Some("false"));
        self.entrant
            .listed_files
            .extend(profile.files.iter().chain(profile.book.iter().filter(|_| uses_book)).cloned());
        self.entrant.writes.extend(profile.writes.iter().cloned());
        self.entrant.uses_gpu = profile.gpu || self.entrant.names_its_gpu();
        self.entrant.reloads_files = self.entrant.is_ensemble()
            || self.entrant.source == Source::Program && !profile.loads_once;

        let ponder_option = profile.option_name("USI_Ponder");
        let by_option =
            given.iter().find(|option| option.0 == ponder_option).map(|o| o.1 == "true");
        self.settle_pondering(
            spec.ponder.map(|ponder| ponder != Ponder::Off).or(by_option),
            probing.ponder,
        )?;
        self.entrant.early_ponder = spec.ponder == Some(Ponder::Early);
        if self.entrant.ponder || !spec.verbatim && self.handshake.option(ponder_option).is_some() {
            set_pair(&mut self.entrant.options, ponder_option, &self.entrant.ponder.to_string());
        }

        self.entrant.restart = spec.restart.unwrap_or(false);
        self.entrant.warmup = spec.warmup.unwrap_or(profile.warmup);
        self.entrant.instant_new_game = profile.instant_new_game;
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
        } else if !from_profile.is_empty() {
            self.notes.push(format!(
                "its own book is off ({}); --own-books leaves it on",
                from_profile.join(", ")
            ));
        }
        Ok(())
    }

    /// An engine reads a relative path from its own folder, and people type one from theirs.
    fn find_from_the_users_folder(&mut self, spec: &EngineSpec, name: &str, value: &str) {
        let Self { entrant: engine, location, handshake, .. } = &*self;
        let is_text = handshake.option(name).is_none_or(|option| option.kind == Kind::Text);
        let is_its_own = || {
            let started = Started { engine, location, handshake, overrides: &[] };
            let own = super::overrides::evaluation_path(name, engine, location, handshake, &[]);
            own.is_some_and(|path| path.exists()) || started.in_its_folder(name).is_some()
        };
        let names_input = crate::settings::wildcard::names_a_file(name, value)
            && !super::file_kinds::names_output(name);
        if is_text
            && names_input
            && !value.is_empty()
            && !is_its_own()
            && let Some(path) = spec.typed_here(value)
        {
            set_pair(&mut self.entrant.options, name, &path.to_string_lossy());
        }
    }

    /// Settles the options that tell it the rules anew, and returns those that have changed.
    pub fn change_rules(&mut self, spec: &EngineSpec, rules: Rules) -> Vec<(String, String)> {
        let (before, profile) = (self.entrant.options.clone(), self.profile.clone());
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

    pub fn ponder_option(&self) -> &str {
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
            // An old YaneuraOu narrows a range to the one value that its file sets.
            Some(declared) => declared.check(value).map_err(|error| {
                let imposed =
                    super::overrides::find(&self.entrant, &self.location, &self.handshake);
                imposed
                    .iter()
                    .find(|imposed| imposed.name == name)
                    .map_or(error, |imposed| imposed.clash(value))
            }),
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
            None | Some(TimeControl::Clock(_)) => None,
            Some(_) => Some("it has no clock"),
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
fn rule_options(rules: Rules) -> [(String, String); 4] {
    let declaration = match rules.declaration {
        DeclarationRule::Points27 | DeclarationRule::Handicap27 => "CSARule27",
        DeclarationRule::Points24 | DeclarationRule::Handicap24 => "CSARule24",
        DeclarationRule::Try => "TryRule",
        DeclarationRule::None => "NoEnteringKing",
    };
    let is_handicap =
        matches!(rules.declaration, DeclarationRule::Handicap27 | DeclarationRule::Handicap24);
    [
        ("MaxMovesToDraw".to_owned(), rules.max_moves.to_string()),
        ("Draw_Ply".to_owned(), rules.max_moves.to_string()),
        ("EnteringKingRule".to_owned(), declaration.to_owned()),
        // An engine without the handicap rule keeps the plain one, and so never declares falsely.
        (
            "EnteringKingRule".to_owned(),
            format!("{declaration}{}", if is_handicap { "H" } else { "" }),
        ),
    ]
}
