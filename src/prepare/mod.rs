//! From settings to an experiment and its placement. The cheap checks come first, and the engines
//! are started last.

pub mod file_kinds;
mod founders;
pub mod git;
mod guests;
pub mod identity;
pub mod members;
pub mod newcomers;
mod overrides;
pub mod probe;
pub mod profile;
pub mod relocation;
pub mod resumption;
pub mod room;
mod stamp;
pub mod study;
mod teacher;
mod timing;
mod true_options;
mod tuning;
pub mod watch;

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};

use crate::notice;
use tachiai_core::experiment::{
    BookPlan, Experiment, Format, MAX_CONTENDERS, MAX_GAMES, MAX_PLAYERS, PairingOrder, ParamsFile,
    Placement, Spent, StopRule, Terms, Timeouts, VERSION, Wildcard,
};

use self::probe::{ProbeSettings, Probed, probe};
use self::study::Layout;
use crate::books::{self, Book};

use crate::settings::engine_spec::EngineSpec;
use crate::settings::params::Params;
use crate::settings::{Kind, Seconds, Settings};
use tachiai_core::stats::sprt::Hypotheses;
use tachiai_core::stats::spsa::Pace;

use tachiai_core::game::adjudication::Adjudication;

use tachiai_core::game::referee::{MAX_PLIES, Rules};
use tachiai_core::game::time_control::{ClockRule, TimeControl};

pub const DEFAULT_TC: TimeControl =
    TimeControl::Clock(ClockRule { main: 10_000, increment: 100, ..ClockRule::ZERO });
const DEFAULT_GAMES: u64 = 100;
const DEFAULT_TUNING_GAMES: u64 = 10_000;
const DEFAULT_SWEEP_GAMES: u64 = 4000;
const DEFAULT_SCALE_GAMES: u64 = 2000;
pub const DEFAULT_CAP: u64 = 1_000_000;
const DEFAULT_MAX_MOVES: u32 = 320;
/// The pairs that a level tie of a knockout gets, before the better seed goes on.
const EXTRA_PAIRS: u64 = 5;
/// Engines tried at once. Each may load a gigabyte.
const PROBES_AT_ONCE: usize = 4;

pub struct Resolved {
    pub experiment: Experiment,
    pub placement: Placement,
    pub book: Book,
    /// What was decided on the user's behalf.
    pub notes: Vec<String>,
}

/// For settings whose format takes all that they ask, and whose `wildcards` have been expanded.
/// `load` reads the book.
pub async fn resolve(
    mut settings: Settings,
    wildcards: Vec<Wildcard>,
    spent: Option<Spent>,
    mut layout: Option<Layout>,
    load: impl FnOnce(
        Option<&std::path::Path>,
        Rules,
    ) -> Result<(String, Vec<tachiai_core::game::opening::Opening>)>,
) -> Result<Resolved> {
    let seed = settings.seed.unwrap_or_else(|| RandomState::new().hash_one(0) >> 33);
    settings.engines = settings.event.filled(std::mem::take(&mut settings.engines), seed)?;
    let kind = settings.kind();
    let params = settings.take_params()?;
    let mut format = layout
        .as_ref()
        .map_or_else(|| settings.format(kind), |layout| Ok(layout.format.clone()))?;
    let confirm = settings.confirmation()?;
    let stop = settings.stop_rule(kind)?;
    let games = settings.games(kind, stop)?;
    let adjudication = settings.adjudication()?;
    let probing = settings.probe_settings()?;
    let specs = settings.engine_specs()?;
    let start = settings.openings.start.unwrap_or(1);
    ensure!(start >= 1, "the openings are counted from 1, so they cannot start at 0");
    let (source, openings) = load(settings.openings.file.as_deref(), probing.rules)?;

    let mut probed = probe_all(&specs, &probing).await?;
    name_apart(&mut probed, &specs);
    mark_self_play(&mut probed);
    if let Some(layout) = &mut layout {
        layout.complete(&probed);
        format = layout.format.clone();
    }
    if let Format::Tune { parameters, iterations, file, .. } = &mut format {
        *parameters = tuning::parameters(&settings, &probed[0], games)?;
        (*iterations, *file) = (games.div_ceil(2), params);
        probed[0].entrant.restart |= probed[0].profile.reads_options_once;
    }
    if let Format::Generate(plan) = &mut format {
        teacher::complete(plan, &probed[0], &openings)?;
    }
    let (mut notes, mut told) = (Vec::new(), HashSet::new());
    for Probed { entrant, notes: own, .. } in &probed {
        // A study's variants are one engine, and would all say the same.
        let news = own.iter().filter(|note| told.insert(*note) || !kind.is_study());
        notes.extend(news.map(|note| format!("{}: {note}", entrant.name)));
    }
    notes.extend(probing.profiles.unmatched(probed.iter().map(|engine| &engine.entrant)));
    let (workshop, of_the_study) = layout.map(|layout| (layout.workshop, layout.notes)).unzip();
    notes.extend(of_the_study.into_iter().flatten());
    let (mut engines, mut locations): (Vec<_>, Vec<_>) =
        probed.into_iter().map(|engine| (engine.entrant, engine.location)).unzip();
    if kind == Kind::Tune {
        engines.push(engines[0].clone());
        locations.push(locations[0].clone());
        engines[0].name.push('+');
        engines[1].name.push('-');
    }

    let mut experiment = Experiment {
        version: VERSION,
        format,
        games,
        stop,
        pairing: settings.pairing.unwrap_or_default(),

        seed,
        book: BookPlan {
            source,
            size: openings.len(),
            order: settings.openings.order.unwrap_or_default(),
            start,
            spent,
        },
        rules: probing.rules,
        adjudication,
        timeouts: probing.timeouts,
        pv: settings.pv.unwrap_or(false),
        draw_points: settings.rules.draw_points.unwrap_or_default().0,

        nonce: RandomState::new().hash_one(0) >> 1,
        reference_nps: None,
        newcomers: 0,
        unbuilt: Vec::new(),
        confirm,
        engines,
    };
    let names = experiment.names();
    if let Some(event) = experiment.format.event_mut() {
        for text in &settings.event.withdraw {
            event.withdrawals.push(tachiai_core::experiment::EventPlan::withdrawal(
                text,
                &names,
                |_| 1,
            )?);
        }
    }
    if settings.concurrency.is_none() && experiment.engines.iter().any(|engine| engine.uses_gpu) {
        notes.push("one game at a time for each GPU, as far as the cores allow, so that the engines do not slow each other; --gpus 0,1 names them, and --concurrency overrides this".to_owned());
    }
    let book_file = settings.openings.file.filter(|file| !books::is_built_in(file));
    let mut placement = Placement {
        folder: None,
        book: book_file.map(std::path::absolute).transpose()?,
        concurrency: settings
            .concurrency
            .unwrap_or_else(|| room::usual_concurrency(&experiment, &probing.gpus)),
        idle_engines: 0,
        pin: settings.pin.unwrap_or(false),
        cpus: Vec::new(),
        gpus: probing.gpus.clone(),
        keep_going: settings.keep_going.unwrap_or(false),
        listen: settings.listen,
        engines: locations,
        watch: settings.watch.unwrap_or(false),
        wildcards,
        workshop: workshop.flatten(),
        terms: Terms {
            each: settings.each.unwrap_or_default().settings()?,
            tc: settings.tc,
            time_scale: settings.time_scale,
            ponder: Some(probing.ponder),
            own_books: probing.own_books,
            allow_hidden_options: probing.allow_hidden_options,
            profiles: settings.profiles.map(std::path::absolute).transpose()?,
        },
    };
    // Two games for each core hide the pauses, but cost CPU time in cold caches.
    let idles = experiment.format.data().is_some_and(|plan| plan.batch == 1)
        && teacher::is_hasty(&experiment.engines[0]);
    if idles && settings.concurrency.is_none() && !placement.pin {
        let fitting = room::fitting_processes(experiment.engines.iter().zip(&placement.engines));
        placement.concurrency = fitting.clamp(placement.concurrency, 2 * placement.concurrency);
    }
    placement.idle_engines = (settings.idle_engines).map_or_else(
        || room::usual_idle_engines(&experiment, &placement),
        |given| given.min(MAX_PLAYERS),
    );
    let mut book = Book::new(&experiment, Default::default());
    book.fill(&experiment, &openings)?;
    Ok(Resolved { experiment, placement, book, notes })
}

/// Tries the engines of `settings` for work that is no run. Wildcards give way to their matches.
pub async fn engines(mut settings: Settings) -> Result<(Vec<Probed>, ProbeSettings)> {
    settings.expand_wildcards(false).await?;
    let (probing, specs) = (settings.probe_settings()?, settings.engine_specs()?);
    ensure!(
        specs.iter().all(|spec| spec.login().is_none()),
        "a csa: player plays only in a run\n  help: name a program of this machine"
    );
    let mut probed = probe_all(&specs, &probing).await?;
    name_apart(&mut probed, &specs);
    let unmatched = probing.profiles.unmatched(probed.iter().map(|engine| &engine.entrant));
    unmatched.into_iter().for_each(notice::note);
    for Probed { entrant, .. } in &probed {
        entrant
            .cautions
            .iter()
            .for_each(|text| notice::warning(format!("{} {text}", entrant.name)));
    }
    Ok((probed, probing))
}

async fn probe_all(specs: &[EngineSpec], probing: &ProbeSettings) -> Result<Vec<Probed>> {
    let visit = async |spec: &EngineSpec| {
        if spec.login().is_some() {
            return Probed::remote(spec);
        }
        probe(spec, probing).await
    };
    stream::iter(specs).map(visit).buffered(PROBES_AT_ONCE).try_collect().await
}

/// The same program in another place does not count: that is more likely a build that was forgotten.
fn mark_self_play(probed: &mut [Probed]) {
    let mut firsts = std::collections::HashMap::new();
    for (at, Probed { entrant, location, .. }) in probed.iter_mut().enumerate() {
        let settings = (entrant.options.clone(), entrant.args.clone(), entrant.env.clone());
        let key = (location.program.clone(), location.dir.clone(), entrant.identity.digest());
        let first = *firsts.entry((key, settings)).or_insert(at);
        entrant.same_as = Some(first).filter(|&first| first != at && entrant.is_local());
    }
}

/// Numbers the engines that would share a name. A name that the user gave is never changed.
fn name_apart(probed: &mut [Probed], specs: &[EngineSpec]) {
    let mut taken: HashSet<String> = specs.iter().filter_map(|spec| spec.name.clone()).collect();
    for (engine, spec) in probed.iter_mut().zip(specs) {
        if let Some(name) = &spec.name {
            engine.entrant.name.clone_from(name);
            continue;
        }
        engine.entrant.name =
            crate::text::numbered(&engine.entrant.name, |name| taken.contains(name));
        taken.insert(engine.entrant.name.clone());
    }
}

impl Settings {
    fn format(&self, kind: Kind) -> Result<Format> {
        let (heroes, count) = (self.heroes.unwrap_or(1), self.engines.len());
        let field = count.max(2);
        let format = match kind {
            Kind::Match => Format::Match,
            Kind::Sprt => Format::Sprt,
            Kind::RoundRobin => Format::RoundRobin,
            Kind::Gauntlet => Format::Gauntlet { heroes },
            Kind::Swiss => Format::Swiss { event: self.event.swiss(field)? },
            Kind::Wcsc => {
                Format::Wcsc { edition: self.event.edition()?.0, event: self.event.wcsc(field)? }
            }
            Kind::Knockout => Format::Knockout { extra_pairs: EXTRA_PAIRS },
            Kind::Tune => {
                Format::Tune { parameters: Vec::new(), iterations: 0, is_lagged: true, file: None }
            }
            Kind::Generate => Format::Generate(self.data.clone().context("the data has no plan")?),
            Kind::Screen | Kind::Sweep | Kind::Scale | Kind::Bisect => {
                anyhow::bail!("`{}` has not been laid out", kind.command())
            }
        };
        let (name, (mut fewest, most)) = (format.name(), kind.engines().into_inner());
        ensure!(heroes >= 1, "a gauntlet needs at least one hero");
        if kind == Kind::Gauntlet {
            fewest = heroes.saturating_add(1);
        }
        ensure!(
            fewest < most || count == most,
            "`{name}` takes {}, not {count}",
            crate::text::count(most as u64, "engine")
        );
        let help = if heroes > 1 && count < fewest {
            "\n  help: name an opponent after the heroes; all the matches of a hero's wildcard are heroes"
        } else {
            ""
        };
        ensure!(
            (fewest..=most).contains(&count),
            "`{name}` takes from {fewest} to {most} engines, not {count}{help}"
        );
        ensure!(
            self.pairing != Some(PairingOrder::Best) || count <= MAX_CONTENDERS,
            "--pairing best takes at most {MAX_CONTENDERS} engines\n  help: narrow the field first, with --pairing adaptive"
        );
        Ok(format)
    }

    fn stop_rule(&self, kind: Kind) -> Result<Option<StopRule>> {
        // In a sweep or a tune, the bounds are those of --confirm.
        let given = self.sprt.clone().filter(|_| !matches!(kind, Kind::Sweep | Kind::Tune));
        if let Some(sprt) =
            given.or_else(|| matches!(kind, Kind::Sprt | Kind::Screen).then(Default::default))
        {
            return Ok(Some(StopRule::Sprt(sprt.hypotheses()?)));
        }
        ensure!(
            self.until_error.is_none_or(|elo| elo > 0.0 && elo.is_finite()),
            "until-error must be a number of Elo above 0"
        );
        Ok(self.until_error.map(StopRule::Error))
    }

    fn confirmation(&self) -> Result<Option<Hypotheses>> {
        let is_asked = self.study.confirm == Some(true);
        is_asked.then(|| self.sprt.clone().unwrap_or_default().hypotheses()).transpose()
    }

    /// Turns a tune's `.params` file into its parameters, and the engine's starting values.
    fn take_params(&mut self) -> Result<Option<ParamsFile>> {
        let Some(path) = &self.study.params else { return Ok(None) };
        ensure!(
            self.parameters.is_empty(),
            "a tune takes a .params file or [[parameter]] tables, not both"
        );
        let params = Params::read(path)?;
        self.parameters = params
            .to_tune(self.study.pace.is_none())
            .with_context(|| path.display().to_string())?;
        self.engines.iter_mut().for_each(|engine| engine.params = Some(path.clone()));
        Ok(Some(params.file))
    }

    fn games(&self, kind: Kind, stop: Option<StopRule>) -> Result<u64> {
        let games = self.games.unwrap_or(match (kind, stop) {
            (Kind::Tune, _) => self.study.pace.map_or(DEFAULT_TUNING_GAMES, Pace::games),
            (Kind::Sweep, _) => DEFAULT_SWEEP_GAMES,
            (Kind::Scale, _) => DEFAULT_SCALE_GAMES,
            (Kind::Bisect, _) => DEFAULT_CAP,
            (Kind::Generate, _) => MAX_GAMES,
            (_, Some(_)) => DEFAULT_CAP,
            (_, None) => DEFAULT_GAMES,
        });
        ensure!((1..=MAX_GAMES).contains(&games), "games must be from 1 to {MAX_GAMES}");
        ensure!(
            kind != Kind::Knockout || games.is_multiple_of(2),
            "a tie is played in pairs of games, so that each side is sente as often\n  help: use --games {}",
            games + 1
        );
        Ok(games)
    }

    fn adjudication(&self) -> Result<Adjudication> {
        let rules = Adjudication::from(self.adjudication.clone());
        ensure!(
            rules.resign.is_none_or(|rule| rule.score > 0 && rule.moves > 0)
                && rules.draw.is_none_or(|rule| rule.moves > 0),
            "an adjudication needs `moves` of 1 or more, and resigning needs a `score` above 0"
        );
        ensure!(
            rules.resign.is_none_or(|rule| matches!(rule.sides, 1 | 2)),
            "`sides` is 1, the loser alone, or 2"
        );
        Ok(rules)
    }

    pub fn probe_settings(&self) -> Result<ProbeSettings> {
        let max_moves = self.rules.max_moves.unwrap_or(DEFAULT_MAX_MOVES);
        ensure!((1..=MAX_PLIES).contains(&max_moves), "max-moves must be from 1 to {MAX_PLIES}");
        let or = |given: Option<Seconds>, default| given.map_or(default, |seconds| seconds.0);
        let timeouts = Timeouts {
            startup_ms: or(self.timeouts.startup, Timeouts::DEFAULT.startup_ms),
            margin_ms: or(self.timeouts.margin, Timeouts::DEFAULT.margin_ms),
            watchdog_ms: or(self.timeouts.watchdog, Timeouts::DEFAULT.watchdog_ms),
            login_ms: self.timeouts.login.map(|seconds| seconds.0),
        };
        ensure!(
            timeouts.startup_ms > 0 && timeouts.watchdog_ms > 0,
            "the startup and watchdog timeouts must be above 0"
        );
        Ok(ProbeSettings {
            rules: Rules { max_moves, declaration: self.rules.declaration.unwrap_or_default() },
            timeouts,
            ponder: self.ponder.unwrap_or(false),
            own_books: self.own_books.unwrap_or(false),
            is_event: self.format == Some(Kind::Wcsc),
            profiles: profile::Profiles::load(self.profiles.as_deref())?,
            allow_hidden_options: self.allow_hidden_options,
            gpus: room::read_gpus(self.gpus.as_deref())?,
        })
    }

    /// Each with the common settings and its final clock.
    fn engine_specs(&self) -> Result<Vec<EngineSpec>> {
        let mut specs = self.engines.clone();
        let default_clock = guests::default_clock(&specs).unwrap_or(DEFAULT_TC);
        let (mut names, mut logins) = (HashSet::new(), HashSet::new());
        if let Some(each) = &self.each {
            ensure!(
                [&each.name, &each.cmd, &each.builtin, &each.password]
                    .iter()
                    .all(|field| field.is_none()),
                "`each` cannot set a name, a program or a password"
            );
        }
        for spec in &mut specs {
            if let Some(each) = self.each.as_ref().filter(|_| !spec.is_rival) {
                spec.fill_from(each);
            }
            let control = spec.tc.or(self.tc).unwrap_or(default_clock);
            spec.tc = Some(self.time_scale.map_or(Ok(control), |factor| control.scaled(factor))?);
            spec.locate()?;
            if let Some(login) = spec.login() {
                ensure!(logins.insert(login.to_owned()), "two players log in as {login}");
            }
            if let Some(name) = &spec.name {
                ensure!(
                    names.insert(name.clone()),
                    "two engines are named \"{name}\"\n  help: rename one"
                );
            }
        }
        guests::fit_clocks(&mut specs, self).iter().for_each(notice::warning);
        Ok(specs)
    }
}
