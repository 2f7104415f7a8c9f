//! Fitting an engine's use of time to the clock.

use tachiai_core::game::time_control::TimeControl;

use super::probe::{ProbeSettings, Probed};

/// The time between an engine's decision and the runner's reading of it that a reserve and the
/// margin must cover together, and the least reserve, which keeps ordinary moves out of the margin.
const SAFETY_MS: u64 = 60;
const LEAST_RESERVE_MS: u64 = 10;
/// The moves over which an engine should be able to spread its main time.
const MOVES_TO_PLAN_FOR: u64 = 50;

impl Probed {
    /// The profile's options for this clock, with a reserve that suits the margin.
    pub(super) fn clock_options(&self, probing: &ProbeSettings) -> Vec<(String, String)> {
        let rule = match self.entrant.tc {
            Some(TimeControl::Clock(rule)) => Some(rule),
            _ => None,
        };
        // An engine's own defaults are made for a real event's whole seconds.
        if probing.is_event && rule.is_none_or(|rule| rule.unit >= 1000) {
            return Vec::new();
        }
        let reserve = rule.map_or(LEAST_RESERVE_MS, |rule| {
            let margin = rule.margin.unwrap_or(probing.timeouts.margin_ms);
            let wanted = (SAFETY_MS + rule.unit / 10).saturating_sub(margin).max(LEAST_RESERVE_MS);
            wanted.min((rule.main + rule.byoyomi + rule.increment) / 3)
                + if rule.round_up { rule.unit } else { 0 }
        });
        let reserves = self.profile.reserve.iter().map(|name| (name.clone(), reserve.to_string()));
        self.profile.clock_options.iter().cloned().chain(reserves).collect()
    }

    /// Why it cannot spend the time of `control` sensibly, as the rest of a sentence about it.
    pub fn unfitness(&self, control: TimeControl) -> Option<String> {
        let (TimeControl::Clock(rule), Some(option)) = (control, &self.profile.least_time) else {
            return None;
        };
        let least: u64 = self.value_of(option)?.parse().ok()?;
        let share = rule.main / MOVES_TO_PLAN_FOR + rule.increment + rule.byoyomi;
        // With a byoyomi alone there is no main time to squander.
        (least > share && rule.main > 0).then(|| {
            format!(
                "thinks at least {least} ms a move ({option}), where {control} leaves about {share} ms, so it uses \
                 up its time in the opening. Use a byoyomi, a longer clock or fixed nodes."
            )
        })
    }
}
