//! What a run may be asked for. A new run, a stored one and a newcomer all answer to these rules.

use tachiai_core::experiment::{Experiment, PairingOrder, Placement, StopRule};

use super::intent::{Changes, Instructions, Mode};
use super::refusal::Refusal;
use crate::settings::formats::CLASHES;
use crate::settings::{Feature, Kind, Settings};

/// A run as far as the table of formats is concerned.
#[derive(Clone, Debug)]
pub struct Shape {
    pub kind: Kind,
    /// What the run has had until now. A release that allowed it is not overruled.
    stored: Vec<Feature>,
    asked: Vec<Feature>,
    has_wildcard: bool,
}

fn present<const N: usize>(features: [(Feature, bool); N]) -> Vec<Feature> {
    features.into_iter().filter_map(|(feature, is_present)| is_present.then_some(feature)).collect()
}

impl Shape {
    pub fn of_new(settings: &Settings, has_wildcard: bool, instructions: &Instructions) -> Self {
        let (kind, event, study) = (settings.kind(), &settings.event, &settings.study);
        let mut specs = settings.engines.iter().chain(&settings.each);
        let of_wcsc = event.edition.is_some()
            || event.stage.is_some()
            || event.seeded.or(event.qualifiers).is_some();
        let asked = present([
            (Feature::Games, settings.games.is_some()),
            (Feature::Heroes, settings.heroes.is_some()),
            (Feature::Adaptive, settings.pairing == Some(PairingOrder::Adaptive)),
            (Feature::Best, settings.pairing == Some(PairingOrder::Best)),
            (Feature::UntilError, settings.until_error.is_some()),
            (Feature::Sprt, settings.sprt.is_some() || kind == Kind::Sprt),
            (Feature::Then, settings.then.is_some()),
            (Feature::Watch, settings.watch == Some(true)),
            (Feature::Rounds, event.rounds.or(event.fill).is_some()),
            (Feature::Withdraw, !event.withdraw.is_empty()),
            (Feature::Edition, of_wcsc),
            (Feature::DrawPoints, settings.has_own_draw_points()),
            (Feature::KeepGoing, settings.keep_going.is_some()),
            (Feature::Guests, settings.engines.iter().any(|spec| spec.login().is_some())),
            (Feature::Parameters, settings.has_parameters()),
            (Feature::Patches, !settings.patches.is_empty()),
            (Feature::Values, study.vary.is_some() || study.blend.is_some()),
            (Feature::Doublings, study.steps.is_some() || study.by.is_some()),
            (Feature::Loss, study.loss.is_some()),
            (Feature::Pace, study.pace.is_some()),
            (Feature::Confirm, study.confirm == Some(true)),
            (Feature::OwnClock, specs.any(|spec| spec.tc.is_some())),
            (Feature::Queue, instructions.mode == Mode::Enqueue),
            (Feature::Workers, instructions.workers.are_asked_for()),
        ]);
        Self { kind, stored: Vec::new(), asked, has_wildcard }
    }

    pub fn of_stored(
        kind: Kind,
        (experiment, placement): (&Experiment, &Placement),
        (changes, has_new_wildcard): (&Changes, bool),
        instructions: &Instructions,
    ) -> Self {
        let stored = present([
            (Feature::Adaptive, experiment.pairing == PairingOrder::Adaptive),
            (Feature::Best, experiment.pairing == PairingOrder::Best),
            (Feature::Sprt, matches!(experiment.stop, Some(StopRule::Sprt(_)))),
            (Feature::UntilError, matches!(experiment.stop, Some(StopRule::Error(_)))),
            (Feature::Watch, placement.watch && changes.watch.is_none()),
            (Feature::Guests, experiment.engines.iter().any(|engine| engine.is_remote())),
        ]);
        let asked = present([
            (Feature::Newcomers, !changes.newcomers.is_empty()),
            (Feature::Heroes, changes.newcomers_are_heroes),
            (Feature::MoreGames, changes.games.is_some()),
            (Feature::Withdraw, !changes.withdraw.is_empty()),
            (Feature::KeepGoing, changes.keep_going),
            (Feature::Watch, changes.watch == Some(true)),
            (Feature::Queue, instructions.mode == Mode::Enqueue),
            (Feature::Workers, instructions.workers.are_asked_for()),
        ]);
        // A match under an SPRT is one test, however it was started.
        let is_one_test = kind == Kind::Match && stored.contains(&Feature::Sprt);
        let kind = if is_one_test && !changes.newcomers.is_empty() { Kind::Sprt } else { kind };
        let has_wildcard = has_new_wildcard || !placement.wildcards.is_empty();
        Self { kind, stored, asked, has_wildcard }
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.asked.contains(&feature) || self.stored.contains(&feature)
    }

    /// Returns a warning for each thing asked that has no effect.
    pub fn judge(&self) -> Result<Vec<String>, Refusal> {
        let mut warnings = Vec::new();
        for &feature in self.asked.iter().filter(|&&feature| !self.kind.takes(feature)) {
            let reason =
                feature.harmless_because(self.kind).ok_or(Refusal::Foreign(self.kind, feature))?;
            let (label, command) = (feature.label(), self.kind.command());
            warnings.push(format!("{label} has no effect on `{command}`: {reason}"));
        }
        let clash = CLASHES.iter().find(|clash| {
            clash.features.iter().all(|&feature| self.has(feature))
                && clash.features.iter().any(|feature| self.asked.contains(feature))
        });
        if let Some(clash) = clash {
            return Err(Refusal::Clash { features: clash.features, reason: clash.reason });
        }
        let is_no_test = matches!(self.kind, Kind::Sweep | Kind::Tune);
        if is_no_test && self.has(Feature::Sprt) && !self.has(Feature::Confirm) {
            return Err(Refusal::NoTest(self.kind));
        }
        if self.has(Feature::Watch) && !self.has_wildcard {
            return Err(Refusal::NoWildcard);
        }
        Ok(warnings)
    }
}

pub fn check_instructions(
    Instructions { mode, workers, .. }: &Instructions,
) -> Result<(), Refusal> {
    let is_alone = workers.priority.is_some() && *mode == Mode::Now && !workers.are_asked_for();
    if is_alone { Err(Refusal::PriorityAlone) } else { Ok(()) }
}

/// The flags that serve some runs only, and whether each was given.
pub struct Conditional {
    pub listen: bool,
    pub login_timeout: bool,
    pub concurrency: bool,
    pub pin: bool,
    pub gpus: bool,
    pub idle_engines: bool,
}

impl Conditional {
    /// Returns a warning for each that was given in vain.
    pub fn unused(&self, shape: &Shape) -> Vec<String> {
        let no_guest = (!shape.has(Feature::Guests)).then_some("the run has no csa: player");
        let elsewhere = shape.has(Feature::Workers).then_some("each worker has its own");
        [
            ("--listen", self.listen, no_guest),
            ("--login-timeout", self.login_timeout, no_guest),
            ("--concurrency", self.concurrency, elsewhere),
            ("--pin", self.pin, elsewhere),
            ("--gpus", self.gpus, elsewhere),
            ("--idle-engines", self.idle_engines, elsewhere),
        ]
        .into_iter()
        .filter(|&(_, is_given, _)| is_given)
        .filter_map(|(flag, _, reason)| Some(format!("{flag} has no effect: {}", reason?)))
        .collect()
    }
}
