//! Flags over a file, and a file over a preset.
//!
//! Each merge takes its fallback apart field by field, so a new setting does not compile until it
//! has a place here.

use super::engine_spec::{EngineSpec, set_pair};
use super::event::EventSettings;
use super::study::StudySettings;
use super::{
    AdjudicationSettings, OpeningSettings, RuleSettings, Settings, SprtSettings, TimeoutSettings,
};

/// Fills each listed field of `$own` that is unset from `$fallback`. The fields after `;` become
/// variables, to be merged by hand.
macro_rules! fill {
    ($own:expr, $fallback:expr => $kind:ident { $($field:ident),* $(; $($rest:ident),+)? }) => {
        let $kind { $($field,)* $($($rest),+)? } = $fallback;
        $($own.$field = $own.$field.take().or($field);)*
    };
}

impl Settings {
    /// These settings, with `fallback`'s wherever they say nothing.
    pub fn or(mut self, mut fallback: Self) -> Self {
        if let (Some(_), Some(each)) = (self.tc, &mut fallback.each) {
            each.tc = None;
        }
        fill!(self, fallback => Settings {
            format, tc, preset, time_scale, games, concurrency, seed, heroes, pairing, until_error,
            listen, ponder, own_books, pin, idle_engines, gpus, keep_going, pv, profiles, watch, then, data;
            openings, rules, adjudication, sprt, event, timeouts, allow_hidden_options, each,
            engines, parameters, patches, study, each_flag
        });
        fill!(self.openings, openings => OpeningSettings { file, order, start });
        fill!(self.rules, rules => RuleSettings { max_moves, declaration, draw_points });
        fill!(self.adjudication, adjudication => AdjudicationSettings { resign, draw });
        fill!(self.timeouts, timeouts => TimeoutSettings { startup, margin, watchdog, login });
        fill!(self.event, event => EventSettings { rounds, edition, stage, seeded, qualifiers, fill, as_seed; withdraw });
        fill!(self.study, study => StudySettings { vary, blend, steps, by, loss, pace, params, confirm });
        self.event.withdraw.extend(withdraw);
        self.patches.splice(..0, patches);
        self.each_flag.splice(..0, each_flag);
        if let Some(mut sprt) = sprt {
            let own = self.sprt.get_or_insert_default();
            if own.bounds.is_some() {
                (sprt.elo0, sprt.elo1) = (None, None);
            }
            fill!(own, sprt => SprtSettings { bounds, elo0, elo1, alpha, beta, model });
        }
        if let Some(each) = each {
            self.each.get_or_insert_default().fill_from(&each);
        }
        self.allow_hidden_options |= allow_hidden_options;
        self.engines.extend(engines);
        self.parameters.extend(parameters);
        self
    }
}

impl EngineSpec {
    /// Each adds to those before it, and overrides them.
    pub fn joined(specs: impl IntoIterator<Item = Self>) -> Option<Self> {
        specs.into_iter().reduce(|earlier, later| later.on_top_of(&earlier))
    }

    /// As [`Self::fill_from`], but its arguments follow those of `base`.
    pub fn on_top_of(mut self, base: &Self) -> Self {
        if let (Some(own), Some(first)) = (&mut self.args, &base.args) {
            own.splice(..0, first.clone());
        }
        self.fill_from(base);
        self
    }

    /// Takes from `fallback` whatever this leaves unsaid.
    pub fn fill_from(&mut self, fallback: &Self) {
        fill!(self, fallback.clone() => EngineSpec {
            name, cmd, builtin, args, dir, tc, ponder, restart, warmup, profile, password, base, origin, commit,
            series, matched, params, variant;
            env, options, files, writes, is_rival, is_hero, verbatim
        });
        for (own, fallback) in [(&mut self.files, files), (&mut self.writes, writes)] {
            let more: Vec<_> = fallback.into_iter().filter(|path| !own.contains(path)).collect();
            own.extend(more);
        }
        self.is_hero |= is_hero;
        self.is_rival |= is_rival;
        self.verbatim |= verbatim;
        for (own, fallback) in [(&mut self.options, options), (&mut self.env, env)] {
            for (name, value) in std::mem::replace(own, fallback) {
                set_pair(own, &name, &value);
            }
        }
    }
}
