//! Engines that are made of other engines.

pub mod council;
mod program;
pub mod relay;
pub mod split;

use crate::eval::AnyEvaluator;
use crate::eval::material::Material;
use crate::options::{Domain, Options, Spec};
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::{Limits, Report, Request, Searcher, Signals, search_thread};
use crate::simd::Simd;
use crate::tools::ALL_KINDS;
use crate::{Builtin, Error};
use program::Program;

/// The line that follows the note of a move for which a member gave none. The runner counts these.
pub const LOST_MEMBER: &str = "\ninfo string a member is dead or late";

/// The options of one member.
struct Seat {
    /// A built-in's name or a program; empty for none.
    engine: Spec,
    /// A program's arguments, separated by spaces.
    arguments: Spec,
    /// USI options, as `NAME=VALUE;NAME=VALUE`.
    options: Spec,
    /// What the ensemble needs to know about the member.
    number: Option<Spec>,
}

macro_rules! seat {
    ($seat:literal, $engine:literal) => {
        super::Seat::new(
            [concat!("Member", $seat), concat!("Args", $seat), concat!("Options", $seat)],
            $engine,
        )
    };
    ($seat:literal, $engine:literal, $number:literal = $default:expr) => {
        seat!($seat, $engine).with_number(concat!($number, $seat), $default)
    };
}
use seat;

struct Member {
    name: String,
    searcher: Box<dyn Searcher>,
    number: i32,
}

impl Seat {
    const fn new(names: [&'static str; 3], engine: &'static str) -> Self {
        Self {
            engine: Spec { name: names[0], domain: Domain::Text(engine) },
            arguments: Spec { name: names[1], domain: Domain::Text("") },
            options: Spec { name: names[2], domain: Domain::Text("") },
            number: None,
        }
    }

    const fn with_number(self, name: &'static str, default: i32) -> Self {
        Self {
            number: Some(Spec { name, domain: Domain::Spin { default, min: 0, max: 100_000 } }),
            ..self
        }
    }

    fn specs(seats: &[Self]) -> Vec<Spec> {
        seats
            .iter()
            .flat_map(|seat| {
                [seat.engine, seat.arguments, seat.options].into_iter().chain(seat.number)
            })
            .collect()
    }

    /// Starts every member. Each gets the ensemble's own settings where it has such an option.
    fn fill(seats: &[Self], options: &Options) -> Result<Vec<Member>, Error> {
        let taken = seats
            .iter()
            .zip(1..)
            .filter(|(seat, _)| !["", "none"].contains(&&*options.value(&seat.engine)));
        let start = |(seat, place): (&Self, u32)| {
            seat.start(options, place)
                .map_err(|why| Error::Setting(format!("{}: {why}", seat.engine.name)))
        };
        let members = taken.map(start).collect::<Result<Vec<_>, _>>()?;
        if members.is_empty() {
            return Err(Error::Setting("there is no member; set Member1 to an engine".into()));
        }
        Ok(members)
    }

    fn start(&self, options: &Options, place: u32) -> Result<Member, Error> {
        const HANDED_DOWN: [&str; 5] =
            ["USI_Hash", "Threads", "MaxMovesToDraw", "EnteringKingRule", "Dropout"];
        let shared = options.specs().iter().filter(|spec| HANDED_DOWN.contains(&spec.name));
        let mut inherited: Vec<_> = shared.map(|spec| (spec.name, options.value(spec))).collect();
        inherited.push(("DropoutSeed", place.to_string()));
        let text = options.value(&self.options);
        let pairs = text.split(';').filter(|pair| !pair.trim().is_empty()).map(|pair| {
            let expected = || {
                Error::Setting(format!(
                    "expected NAME=VALUE in {}, found `{pair}`",
                    self.options.name
                ))
            };
            pair.split_once('=')
                .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
                .ok_or_else(expected)
        });
        let own = pairs.collect::<Result<Vec<_>, _>>()?;

        let name = options.value(&self.engine);
        let searcher = if ALL_KINDS.contains(&name.as_str()) {
            let mut engine = Builtin::new(&name)?;
            for (option, value) in &inherited {
                // Not every engine has each of them.
                let _ = engine.set_option(option, value);
            }
            own.iter().try_for_each(|(option, value)| engine.set_option(option, value))?;
            engine.searcher()?
        } else {
            Box::new(Program::start(&name, &options.value(&self.arguments), inherited, own)?)
        };
        let number = self.number.and_then(|spec| options.value(&spec).parse().ok()).unwrap_or(0);
        Ok(Member { name, searcher, number })
    }
}

/// Each member's report on its request, in order. It has no line if the member gave none.
fn search_at_once<'a>(
    jobs: impl Iterator<Item = (&'a mut Member, &'a Request)>,
    signals: &Signals,
) -> Vec<Report> {
    std::thread::scope(|scope| {
        let threads = jobs.map(|(member, request)| {
            search_thread()
                .spawn_scoped(scope, || member.searcher.search(request, signals, &mut |_| {}))
        });
        let threads: Vec<_> = threads.collect();
        threads
            .into_iter()
            .map(|thread| thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_default())
            .collect()
    })
}

/// The end of a note, if a member is dead or was late.
fn losses<'a>(reports: impl IntoIterator<Item = &'a Report>) -> &'static str {
    if reports.into_iter().any(|report| report.lines.is_empty() && report.note.is_some()) {
        LOST_MEMBER
    } else {
        ""
    }
}

/// The answer of an ensemble whose members are all dead or hung. It forfeits the game.
fn no_member_is_left() -> Report {
    Report {
        has_failed: true,
        note: Some(format!("error: no member is left{LOST_MEMBER}")),
        ..Report::default()
    }
}

/// Finds a move in a moment when the members that are alive have all been late.
struct FallbackSearch(AlphaBeta);

impl FallbackSearch {
    fn new() -> Result<Self, Error> {
        AlphaBeta::new(
            AnyEvaluator::Material(Material),
            SearchOptions::default(),
            Simd::best(),
            1,
            1,
        )
        .map(Self)
    }

    fn answer(&mut self, request: &Request, reports: &[Report]) -> Report {
        const MOST_NODES: u64 = 1000;
        if reports.iter().all(|report| report.has_failed) {
            return no_member_is_left();
        }
        // They have all resigned.
        if losses(reports).is_empty() {
            return Report::default();
        }
        let nodes = Some(request.limits.nodes.map_or(MOST_NODES, |nodes| nodes.min(MOST_NODES)));
        let request = Request {
            limits: Limits { nodes, time: None, ..request.limits },
            multi_pv: 1,
            ..request.clone()
        };
        let report = self.0.search(&request, &Signals::on_clock(), &mut |_| {});
        Report {
            note: (!report.lines.is_empty()).then(|| format!("no member gave a move{LOST_MEMBER}")),
            ..report
        }
    }
}
