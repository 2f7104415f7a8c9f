//! Engines that are made of other engines.

pub mod council;
mod program;
pub mod relay;

use crate::eval::material::Material;
use crate::options::{Domain, Options, Spec};
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::{Limits, Report, Request, Searcher, Signals};
use crate::simd::Simd;
use crate::{Builtin, Error, KINDS};
use program::Program;

/// The options of one member.
struct Seat {
    /// A built-in's name or a program; empty for none.
    engine: Spec,
    /// A program's arguments, separated by spaces.
    arguments: Spec,
    /// USI options, as `NAME=VALUE;NAME=VALUE`.
    options: Spec,
    /// What the ensemble needs to know about the member.
    number: Spec,
}

macro_rules! seat {
    ($seat:literal, $engine:literal, $number:literal = $default:expr) => {
        super::Seat::new(
            [
                concat!("Member", $seat),
                concat!("Args", $seat),
                concat!("Options", $seat),
                concat!($number, $seat),
            ],
            $engine,
            $default,
        )
    };
}
use seat;

struct Member {
    name: String,
    searcher: Box<dyn Searcher>,
    number: i32,
}

impl Seat {
    const fn new(names: [&'static str; 4], engine: &'static str, default: i32) -> Self {
        Self {
            engine: Spec { name: names[0], domain: Domain::Text(engine) },
            arguments: Spec { name: names[1], domain: Domain::Text("") },
            options: Spec { name: names[2], domain: Domain::Text("") },
            number: Spec { name: names[3], domain: Domain::Spin { default, min: 0, max: 100_000 } },
        }
    }

    fn specs(seats: &[Self]) -> Vec<Spec> {
        seats
            .iter()
            .flat_map(|seat| [seat.engine, seat.arguments, seat.options, seat.number])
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
        let searcher = if KINDS.contains(&name.as_str()) {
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
        Ok(Member { name, searcher, number: options.value(&self.number).parse().unwrap_or(0) })
    }
}

/// Finds a move in a moment when no member has, so that the game is not forfeited.
struct Deputy(AlphaBeta<Material>);

impl Deputy {
    fn new() -> Result<Self, Error> {
        AlphaBeta::new(Material, SearchOptions::default(), Simd::best(), 1, 1).map(Self)
    }

    fn answer(&mut self, request: &Request) -> Report {
        let request = Request { limits: Limits::nodes(1000), multi_pv: 1, ..request.clone() };
        let report = self.0.search(&request, &Signals::on_clock(), &mut |_| {});
        Report {
            note: (!report.lines.is_empty()).then(|| "no member gave a move".into()),
            ..report
        }
    }
}
