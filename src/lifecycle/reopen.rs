//! A stored stage, opened to go on, with the user's changes worked out but not yet written.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::{
    self, Amendment, BookOrder, EventPlan, MAX_GAMES, PairingOrder, Placement, Source, StopRule,
};

use super::intent::{Changes, Instructions, Mode};
use super::orders::Orders;
use super::outcome::Outcome;
use super::refusal::Refusal;
use super::rules::Shape;
use super::{amend, harvest};
use crate::books::Book;
use crate::prepare::{identity, newcomers, relocation, resumption};
use crate::run::Run;
use crate::settings::{Kind, Settings, wildcard};
use crate::store::{Games, Store};
use crate::text::printable;

pub struct Reopened {
    /// Its experiment already has the amendments.
    pub run: Run,
    pub placement: Placement,
    pub amendments: Vec<Amendment>,
    /// If not, the stage is only reported on: no engine is tried, and nothing is written.
    pub has_work: bool,
    /// How the engines differ from those that played so far, unless the user has accepted that.
    pub changed_engines: Vec<String>,
    pub warnings: Vec<String>,
}

impl Reopened {
    /// Locks the run. [`Self::change`] comes next.
    pub fn open(
        folder: &Path,
        changes: &Changes,
        instructions: &Instructions,
    ) -> Result<(Self, Shape)> {
        let store = Store::open_to_write(folder)?;
        let (experiment, mut placement) = (store.experiment()?, store.placement()?);
        let kind = Kind::of(&experiment.format)
            .filter(|_| placement.engines.len() == experiment.engines.len())
            .ok_or_else(|| Refusal::Imported(folder.to_owned()))?;
        let mut warnings = Vec::new();
        // Release 0.2.0 stored such a watch.
        let cannot_watch = experiment.pairing == PairingOrder::Best
            || matches!(experiment.stop, Some(StopRule::Sprt(_)));
        if placement.watch && cannot_watch {
            warnings.push(
                "--watch is turned off: it goes with neither an SPRT nor --pairing best".into(),
            );
        }
        let is_second = Orders::read(store.folder()).is_ok_and(|orders| orders.after.is_some());
        if is_second
            && experiment.book.order == BookOrder::Sequential
            && experiment.book.spent.is_none()
        {
            warnings.push("this second stage was begun by release 0.2 on the openings of the first, so it confirms little\n  help: run it again as a test of its own, with --openings-start".into());
        }
        // A watch never ends, and the runs behind it would never start.
        placement.watch &= !cannot_watch && instructions.mode != Mode::FromQueue;
        let has_new_wildcard = wildcard::is_among(&changes.newcomers)?;
        let shape = Shape::of_stored(
            kind,
            (&experiment, &placement),
            (changes, has_new_wildcard),
            instructions,
        );
        shape.judge()?;
        let book = Book::new(&experiment, store.openings()?);
        let stage = Self {
            run: Run::load(store, experiment, book)?,
            placement,
            amendments: Vec::new(),
            has_work: false,
            changed_engines: Vec::new(),
            warnings,
        };
        Ok((stage, shape))
    }

    /// `None` while it has games left.
    pub fn outcome(&mut self) -> Option<Outcome> {
        self.run.schedule.ending().map(|ending| Outcome::of(&self.run.experiment, ending))
    }

    pub async fn change(&mut self, changes: &Changes) -> Result<()> {
        let amendments = [
            self.more_games(changes.games)?,
            self.withdrawals(&changes.withdraw)?,
            self.restart(changes.restart.as_deref()).await?,
        ];
        for amendment in amendments.concat() {
            self.run.experiment.amend(amendment.clone());
            self.amendments.push(amendment);
        }
        let placement = &mut self.placement;
        placement.watch = changes.watch.unwrap_or(placement.watch);
        placement.keep_going |= changes.keep_going;
        placement.listen = changes.listen.clone().or(placement.listen.take());
        placement.concurrency = changes.concurrency.unwrap_or(placement.concurrency);
        if changes.gpus.is_some() {
            placement.gpus = crate::prepare::room::read_gpus(changes.gpus.as_deref())?;
            placement
                .engines
                .iter_mut()
                .for_each(|engine| engine.gpu = placement.gpus.first().cloned());
        }
        self.has_work = placement.watch
            || !self.amendments.is_empty()
            || !changes.newcomers.is_empty()
            || self.run.schedule.ending().is_none();
        if !self.has_work {
            return Ok(());
        }

        let Self { run, placement, amendments, .. } = self;
        relocation::relocate(&run.experiment.engines, placement, run.store.folder())?;
        amendments.extend(newcomers::retire(&mut run.experiment, placement));
        if let Some(file) = &changes.openings {
            placement.book = Some(std::path::absolute(file)?);
            run.fill_book(placement)?;
        }
        amend::complete_book(run, placement)?;
        self.restore_passwords(&changes.passwords)?;
        self.compare_engines(changes.force).await?;

        let Self { run, placement, amendments, .. } = self;
        if self.changed_engines.is_empty() {
            let (specs, are_heroes) = (&changes.newcomers, changes.newcomers_are_heroes);
            amendments.extend(amend::add(specs, are_heroes, run, placement).await?);
        }
        if !amendments.is_empty() {
            run.reload()?;
        }
        Ok(())
    }

    fn more_games(&self, games: Option<u64>) -> Result<Vec<Amendment>, Refusal> {
        let so_far = self.run.experiment.games;
        match games {
            Some(games) if !(so_far..=MAX_GAMES).contains(&games) => {
                Err(Refusal::FewerGames(so_far))
            }
            Some(games) if games > so_far => Ok(vec![Amendment::Games(games)]),
            _ => Ok(Vec::new()),
        }
    }

    async fn restart(&self, settings: Option<&Settings>) -> Result<Vec<Amendment>> {
        let Some(settings) = settings else { return Ok(Vec::new()) };
        let Run { experiment, book, store, .. } = &self.run;
        let plan =
            experiment.format.data().ok_or_else(|| Refusal::InTheWay(store.folder().to_owned()))?;
        let mut settings = settings.clone().with_event_rules()?;
        settings.seed.get_or_insert(experiment.seed);
        Shape::of_new(&settings, false, &Instructions::default()).judge()?;
        settings.expand_wildcards(false).await?;
        let again =
            crate::prepare::resolve(settings, Vec::new(), None, None, crate::books::load).await?;
        let asked = again.experiment.format.data().context("the data has no plan")?;
        let path = harvest::data_path(store.folder(), plan);
        harvest::recipe(&again.experiment, asked, &again.book)?
            .check_against(&harvest::recipe(experiment, plan, book)?, &path)?;
        ensure!(
            asked.positions >= plan.positions,
            "{} was begun for {1} positions\n  help: give --positions {1} or more",
            path.display(),
            plan.positions
        );
        Ok(Vec::from_iter(
            (asked.positions > plan.positions).then_some(Amendment::Positions(asked.positions)),
        ))
    }

    /// A withdrawal cannot reach back to a round that has been paired on its results.
    fn withdrawals(&self, players: &[String]) -> Result<Vec<Amendment>> {
        let experiment = &self.run.experiment;
        let Some(event) = experiment.format.event().filter(|_| !players.is_empty()) else {
            return Ok(Vec::new());
        };
        let (names, mut last_played) = (experiment.names(), vec![0; experiment.engines.len()]);
        self.run.store.each_summary(Games::All, |game| {
            (last_played[game.black], last_played[game.white]) = (game.round, game.round);
            Ok(())
        })?;
        let latest = last_played.iter().copied().max().unwrap_or(0);
        // One from a stage's first round would change who qualified for it.
        let opens_a_stage = (1..event.stages.len()).any(|stage| latest == event.first_round(stage));
        let earliest = latest + u64::from(opens_a_stage);
        let read = |text: &String| {
            let (player, round) = EventPlan::withdrawal(text, &names, |player| {
                earliest.max(last_played[player] + 1)
            })?;
            Ok(Amendment::Withdrawal(player, round))
        };
        players.iter().map(read).collect()
    }

    fn restore_passwords(&mut self, passwords: &[String]) -> Result<()> {
        let mut unused = passwords.len();
        for (engine, location) in
            self.run.experiment.engines.iter().zip(&mut self.placement.engines)
        {
            let Source::Remote { login, has_password } = &engine.source else { continue };
            let given =
                passwords.iter().find_map(|text| text.strip_prefix(login)?.strip_prefix('='));
            unused -= usize::from(given.is_some());
            location.password = given
                .map(str::to_owned)
                .or_else(|| crate::settings::reread(location.origin.as_ref()?)?.password);
            ensure!(
                location.password.is_some() || !has_password,
                "the password of csa:{login} is not stored\n  help: give it again, with --password {login}=WORD"
            );
        }
        if unused > 0 {
            self.warnings
                .push("a --password has no effect: it names no csa: player of the run".into());
        }
        Ok(())
    }

    async fn compare_engines(&mut self, force: bool) -> Result<()> {
        let Self { run, placement, .. } = self;
        resumption::reidentify(&mut run.experiment, placement).await?;
        let (segment, names) = (identity::segment(&run.experiment.engines), run.experiment.names());
        let last = run.store.segments()?.pop().context("the run has no segment")?;
        let (of_engines, others): (Vec<_>, Vec<_>) = experiment::changes(&last, &segment, &names)
            .into_iter()
            .partition(|change| change.engine.is_some());
        let mut grave: Vec<String> = of_engines.into_iter().map(|change| change.text.en).collect();
        for (engine, location) in run.experiment.engines.iter().zip(&mut placement.engines) {
            grave.extend(resumption::edited_options(engine, location));
        }
        ensure!(
            !force || grave.is_empty() || run.experiment.format.data().is_none(),
            "--force would mix two engines' data: {}\n  help: put the engine back, or start `train generate` under another --out",
            printable(&grave.join("; "))
        );
        if !force {
            self.changed_engines = std::mem::take(&mut grave);
        }
        let texts = grave.into_iter().chain(others.into_iter().map(|change| change.text.en));
        self.warnings.extend(texts.map(|text| printable(&text)));
        Ok(())
    }
}
