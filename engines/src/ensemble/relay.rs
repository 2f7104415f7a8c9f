//! One member plays the first part of a game, and hands it on to the next.

use super::{FallbackSearch, Member, Seat, seat};
use crate::Error;
use crate::board::Board;
use crate::eval::progress::{FULL, Spear};
use crate::options::{Options, Spec, usi_options};
use crate::search::score::centipawns;
use crate::search::{Report, Request, Searcher, Signals};

usi_options! {
    pub struct RelayOptions {
        /// What a member's `Until` counts: plies, SPEAR's progress in percent, or the size of the
        /// last score in centipawns.
        measure: "HandOverBy" = combo("ply", "progress", "score"),
    }
}

const SEATS: [Seat; 4] = [
    seat!(1, "kppt", "Until" = 40),
    seat!(2, "nnue", "Until" = 100_000),
    seat!(3, "", "Until" = 100_000),
    seat!(4, "", "Until" = 100_000),
];

pub struct Relay {
    options: RelayOptions,
    members: Vec<Member>,
    fallback: FallbackSearch,
    /// The member whose turn it is. A game is never handed back.
    leg: usize,
    last_value: i32,
}

impl Relay {
    pub fn specs() -> Vec<Spec> {
        [RelayOptions::SPECS, &Seat::specs(&SEATS)].concat()
    }

    pub fn new(options: &Options) -> Result<Self, Error> {
        let (members, fallback) = (Seat::fill(&SEATS, options)?, FallbackSearch::new()?);
        Ok(Self { options: RelayOptions::read(options), members, fallback, leg: 0, last_value: 0 })
    }

    fn measure(&self, board: &Board) -> i32 {
        match self.options.measure.as_str() {
            "progress" => Spear::default().progress(board, board.turn()) * 100 / FULL,
            "score" => centipawns(self.last_value).abs(),
            _ => board.ply() as i32,
        }
    }
}

impl Searcher for Relay {
    fn prepare(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.prepare());
    }

    fn new_game(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.new_game());
        self.fallback.0.new_game();
        (self.leg, self.last_value) = (0, 0);
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        let (measure, count) = (self.measure(&request.game.board), self.members.len());
        while self.leg + 1 < count && measure >= self.members[self.leg].number {
            self.leg += 1;
        }
        let mut absent = Vec::new();
        // The others stand in for a member that gives no move.
        for leg in (self.leg..count).chain((0..self.leg).rev()) {
            let member = &mut self.members[leg];
            let report = member.searcher.search(request, signals, progress);
            if let Some(line) = report.lines.first() {
                self.last_value = line.value;
                return Report {
                    note: Some(format!(
                        "played by member {} ({}){}",
                        leg + 1,
                        member.name,
                        super::losses(&absent)
                    )),
                    ..report
                };
            }
            let was_late = !report.has_failed;
            absent.push(report);
            if was_late && signals.must_stop(&request.limits) {
                break;
            }
        }
        self.fallback.answer(request, &absent)
    }
}
