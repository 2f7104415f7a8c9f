//! One player's clock, kept as a CSA server keeps it.

use std::time::Duration;

use rsshogi::types::Color;

use super::time_control::{ClockRule, TimeControl};
use super::{Health, WinReason};
use crate::random::mix;

#[derive(Debug, PartialEq, Eq)]
pub struct FlagFell;

#[derive(Clone, Debug)]
pub struct Clock {
    control: TimeControl,
    /// At fixed nodes or depth, the watchdog as a byoyomi.
    rule: ClockRule,
    /// Main time in milliseconds, before this move's increment.
    left: u64,
    moves: u32,
    least_left: Option<u64>,
    margin_moves: u32,
    margin_ms: u64,
    /// Microseconds charged less microseconds used.
    rounding: i64,
    /// Decides the jitter of a node limit.
    pub seed: u64,
}

impl Clock {
    /// `margin_ms` applies unless the time control sets its own.
    pub fn new(control: TimeControl, color: Color, margin_ms: u64, watchdog_ms: u64) -> Self {
        let mut rule = match control {
            TimeControl::Clock(rule) => {
                ClockRule { margin: rule.margin.or(Some(margin_ms)), ..rule }
            }
            _ => ClockRule { byoyomi: watchdog_ms, ..ClockRule::ZERO },
        };
        if color == Color::White {
            rule.main = rule.gote_main.unwrap_or(rule.main);
        }
        Self {
            control,
            rule,
            left: rule.main,
            moves: 0,
            least_left: None,
            margin_moves: 0,
            margin_ms: 0,
            rounding: 0,
            seed: 0,
        }
    }

    pub fn control(&self) -> TimeControl {
        self.control
    }

    /// Main time in milliseconds, without the coming move's increment: USI's `btime`.
    pub fn left_ms(&self) -> u64 {
        self.left
    }

    /// The least time that was left before the flag, margin aside, when a move arrived.
    pub fn least_left_ms(&self) -> Option<u64> {
        self.least_left.filter(|_| matches!(self.control, TimeControl::Clock(_)))
    }

    /// Fills in what the clock knows of the game.
    pub fn report(&self, health: &mut Health) {
        (health.margin_moves, health.margin_ms) = (self.margin_moves, self.margin_ms);
        health.rounding_ms = self.rounding / 1000;
    }

    /// The coming move's node limit.
    pub fn nodes(&self) -> Option<u64> {
        match self.control {
            TimeControl::Clock(rule) => rule.nodes,
            TimeControl::Nodes(nodes) => Some(nodes),
            TimeControl::JitteredNodes { nodes, thousandths } => {
                let reach = u128::from(nodes) * u128::from(thousandths) / 1000;
                let luck =
                    u128::from(mix(mix(self.seed) ^ u64::from(self.moves))) % (2 * reach + 1);
                Some(u64::try_from(u128::from(nodes) - reach + luck).unwrap_or(u64::MAX))
            }
            TimeControl::Depth(_) => None,
        }
    }

    /// What running out of [`Self::allowance`] is called.
    pub fn overrun(&self) -> WinReason {
        match self.control {
            TimeControl::Clock(_) => WinReason::Time,
            _ => WinReason::Stall,
        }
    }

    /// How long the coming move may take before it can no longer count.
    pub fn allowance(&self) -> Duration {
        let rule = &self.rule;
        let units = self.budget().div_ceil(rule.unit).saturating_sub(u64::from(rule.round_up));
        Duration::from_millis(units * rule.unit + rule.delay + rule.margin.unwrap_or(0))
    }

    /// Charges one move, and returns the charge in milliseconds.
    pub fn charge(&mut self, elapsed: Duration) -> Result<u64, FlagFell> {
        let forgiven = Duration::from_millis(self.rule.margin.unwrap_or(0));
        if self.price(elapsed.saturating_sub(forgiven)) >= self.budget() {
            return Err(FlagFell);
        }
        let price = self.price(elapsed);
        if price >= self.budget() {
            self.margin_moves += 1;
            self.margin_ms +=
                (elapsed + forgiven).saturating_sub(self.allowance()).as_millis() as u64;
        }
        self.rounding += 1000 * price as i64 - elapsed.as_micros() as i64;
        let spare = self.budget().saturating_sub(price);
        self.least_left = Some(self.least_left.map_or(spare, |least| least.min(spare)));
        self.deduct(price);
        Ok(price)
    }

    /// Takes a time that someone else has priced, such as a CSA server.
    pub fn deduct(&mut self, price_ms: u64) {
        self.left = (self.left + self.rule.increment).saturating_sub(price_ms);
        self.moves += 1;
        if self.rule.period.is_some_and(|period| self.moves.is_multiple_of(period)) {
            self.left += self.rule.main;
        }
    }

    fn budget(&self) -> u64 {
        self.left + self.rule.increment + self.rule.byoyomi
    }

    /// Time is cut to whole units, and fractions are never carried over.
    fn price(&self, elapsed: Duration) -> u64 {
        let rule = &self.rule;
        let micros = elapsed.saturating_sub(Duration::from_millis(rule.delay)).as_micros() as u64;
        let unit = rule.unit * 1000;
        let units = if rule.round_up { micros.div_ceil(unit) } else { micros / unit };
        (units * rule.unit).max(rule.least)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn moves_that_the_margin_saved_and_time_lost_to_rounding_are_counted() {
        let after = |control: &str, times: [u64; 3]| {
            let (mut clock, mut health) =
                (Clock::new(control.parse().unwrap(), Color::Black, 50, 0), Health::default());
            times.iter().for_each(|&ms| assert!(clock.charge(Duration::from_millis(ms)).is_ok()));
            clock.report(&mut health);
            (health.margin_moves, health.margin_ms, health.rounding_ms)
        };
        assert_eq!(after("0b0.1", [135, 99, 110]), (2, 45, 0));
        assert_eq!(after("60:unit=1", [900, 1200, 0]), (0, 0, -1100));
    }

    #[test]
    fn jitter_is_even_within_its_share_and_follows_the_seed() {
        let limits = |seed| {
            let control = "nodes=1000:jitter=0.1".parse().unwrap();
            let mut clock = Clock { seed, ..Clock::new(control, Color::Black, 0, 1000) };
            let next = |_| {
                clock.deduct(0);
                clock.nodes().unwrap()
            };
            (0..4000).map(next).collect::<Vec<_>>()
        };
        let first = limits(1);
        assert_eq!((first.iter().min(), first.iter().max()), (Some(&900), Some(&1100)));
        assert!(first.iter().sum::<u64>().abs_diff(4_000_000) < 15_000);
        assert!(first == limits(1) && first != limits(2));
    }

    fn clock(control: &str, margin_ms: u64) -> Clock {
        Clock::new(control.parse().unwrap(), Color::Black, margin_ms, 60_000)
    }

    #[test]
    fn moves_are_charged_as_a_csa_server_charges_them() {
        // The clock, main time before, elapsed, and the charge with the main time after (seconds).
        for (control, before, elapsed, expected) in [
            ("600:unit=1", 600.0, 12.9, Some((12.0, 588.0))),
            ("600:unit=1", 600.0, 0.9, Some((0.0, 600.0))),
            ("600:unit=1", 5.0, 4.999, Some((4.0, 1.0))),
            ("600:unit=1", 5.0, 5.0, None),
            ("600:unit=1:least=1", 600.0, 0.2, Some((1.0, 599.0))),
            ("600:unit=1:least=1", 1.0, 0.2, None),
            ("600b10:unit=1", 3.0, 12.999, Some((12.0, 0.0))),
            ("600b10:unit=1", 0.0, 9.999, Some((9.0, 0.0))),
            ("600b10:unit=1", 0.0, 10.0, None),
            ("300+10:unit=1", 300.0, 2.4, Some((2.0, 308.0))),
            ("300+10:unit=1", 300.0, 309.5, Some((309.0, 1.0))),
            ("300+10:unit=1", 6.0, 16.0, None),
            ("1+0.1", 1.0, 0.2507, Some((0.25, 0.85))),
            ("60:unit=1:delay=3", 60.0, 10.4, Some((7.0, 53.0))),
            ("60b5:unit=1:delay=3", 0.0, 7.999, Some((4.0, 0.0))),
            ("60:unit=1:roundup", 60.0, 2.001, Some((3.0, 57.0))),
            ("60b10:unit=1:roundup", 0.0, 9.2, None),
        ] {
            let ms = |seconds: f64| (seconds * 1000.0).round() as u64;
            let mut clock = Clock { left: ms(before), ..clock(control, 0) };
            let charged = clock.charge(Duration::from_secs_f64(elapsed)).ok();
            assert_eq!(
                charged.map(|charge| (charge, clock.left_ms())),
                expected.map(|(charge, after)| (ms(charge), ms(after))),
                "{control} with {before} left, after {elapsed}"
            );
        }
    }

    #[test]
    fn the_margin_delays_the_flag_but_gives_no_time() {
        let mut late = clock("1", 50);
        assert_eq!(late.charge(Duration::from_millis(1049)), Ok(1049));
        assert_eq!(late.left_ms(), 0);
        assert_eq!(clock("1", 50).charge(Duration::from_millis(1050)), Err(FlagFell));
        assert_eq!(clock("wcsc", 50).allowance(), Duration::from_secs(905));
    }

    #[test]
    fn a_period_gives_the_main_time_again() {
        let mut clock = clock("2/10", 0);
        clock.deduct(1000);
        assert_eq!(clock.left_ms(), 9000);
        clock.deduct(1000);
        assert_eq!(clock.left_ms(), 18_000);
    }

    #[test]
    fn gote_can_have_its_own_main_time() {
        let left = |color| Clock::new("denryu".parse().unwrap(), color, 0, 0).left_ms();
        assert_eq!((left(Color::Black), left(Color::White)), (180_000, 600_000));
    }

    #[test]
    fn fixed_effort_has_a_fresh_watchdog_on_each_move() {
        let mut clock = clock("nodes=1", 50);
        assert_eq!(clock.charge(Duration::from_secs(59)), Ok(59_000));
        assert_eq!(
            (clock.allowance(), clock.overrun()),
            (Duration::from_secs(60), WinReason::Stall)
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_flag_falls_exactly_at_the_allowance(
            control in "[2-9][+b][2-3](:unit=(1|0\\.1))?(:delay=1)?(:roundup)?",
            margin in 0..200u64,
            moves in prop::collection::vec(0..4000u64, 0..20),
        ) {
            let mut clock = clock(&control, margin);
            for elapsed in moves {
                let (allowance, instant) = (clock.allowance(), Duration::from_micros(1));
                prop_assert!(clock.clone().charge(allowance - instant).is_ok());
                prop_assert!(clock.clone().charge(allowance + instant).is_err());
                let _ = clock.charge(Duration::from_millis(elapsed));
            }
        }
    }
}
