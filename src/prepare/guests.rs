//! Clocks for a run with `csa:` players. Clients only agree on what `,T` means when the unit is a
//! second: one that misreads it plays on with a wrong clock, and its games are rated all the same.

use tachiai_core::game::time_control::{ClockRule, TimeControl};

use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;

const SECOND: u64 = 1000;
const DEFAULT_CLOCK: TimeControl =
    TimeControl::Clock(ClockRule { main: 10 * SECOND, increment: SECOND, ..ClockRule::ZERO });

fn has_guest(specs: &[EngineSpec]) -> bool {
    specs.iter().any(|spec| spec.login().is_some())
}

/// `None` in a run without guests.
pub fn default_clock(specs: &[EngineSpec]) -> Option<TimeControl> {
    has_guest(specs).then_some(DEFAULT_CLOCK)
}

/// Counts in whole seconds each clock that names no unit, the local engines' too, so that all are
/// charged alike. Returns the warnings.
pub fn fit_clocks(specs: &mut [EngineSpec], settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    if !has_guest(specs) {
        return warnings;
    }
    let common = settings.tc.or(settings.each.as_ref().and_then(|each| each.tc));
    if common.is_none() && settings.engines.iter().any(|spec| spec.tc.is_none()) {
        warnings.push(format!(
            "the usual clock needs less than whole seconds, which CSA clients misread, so it is {DEFAULT_CLOCK} here\n  help: --tc chooses another"
        ));
    }
    for spec in specs {
        let Some(TimeControl::Clock(rule)) = &mut spec.tc else { continue };
        if rule.unit > 1 || rule.asks_for_ms {
            continue;
        }
        let times = [
            rule.main,
            rule.gote_main.unwrap_or(0),
            rule.byoyomi,
            rule.increment,
            rule.least,
            rule.delay,
        ];
        if times.iter().all(|time| time.is_multiple_of(SECOND)) {
            rule.unit = SECOND;
            continue;
        }
        let warning = format!(
            "the clock {} needs less than whole seconds, so csa: players are told milliseconds. ShogiHome and usiToCsa.rb read those as seconds, and play on a wrong clock\n  help: use whole seconds, such as --tc 10+1",
            TimeControl::Clock(*rule)
        );
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
    warnings
}
