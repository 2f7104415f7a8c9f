//! Consultation: the members search the same position at once, and vote on the move.

use super::{FallbackSearch, Member, Seat, seat};
use crate::Error;
use crate::options::{Options, Spec, usi_options};
use crate::search::{Line, Report, Request, Searcher, Signals};

usi_options! {
    pub struct CouncilOptions {
        vote: "Vote" = combo("majority", "weighted", "optimistic"),
        /// For the members that have this option. Each gets a seed of its own.
        _dropout: "Dropout" = spin(0, 0, 1000),
    }
}

const SEATS: [Seat; 8] = [
    seat!(1, "blend", "Weight" = 100),
    seat!(2, "nnue", "Weight" = 100),
    seat!(3, "kppt", "Weight" = 100),
    seat!(4, "", "Weight" = 100),
    seat!(5, "", "Weight" = 100),
    seat!(6, "", "Weight" = 100),
    seat!(7, "", "Weight" = 100),
    seat!(8, "", "Weight" = 100),
];

#[derive(Clone, Copy, Debug)]
enum Vote {
    Majority,
    Weighted,
    /// The member that promises the most has its way.
    Optimistic,
}

impl Vote {
    /// The index of the winning ballot. A ballot is a line and a weight; ties go to the first.
    fn winner(self, ballots: &[Option<(&Line, i32)>]) -> Option<usize> {
        let support = |line: &Line| {
            let agreeing =
                ballots.iter().flatten().filter(|(other, _)| other.moves[0] == line.moves[0]);
            match self {
                Self::Majority => agreeing.count() as i32,
                Self::Weighted => agreeing.map(|(_, weight)| weight).sum(),
                Self::Optimistic => line.value,
            }
        };
        let cast =
            ballots.iter().enumerate().filter_map(|(index, ballot)| Some((index, (*ballot)?.0)));
        cast.min_by_key(|(_, line)| -support(line)).map(|(index, _)| index)
    }
}

pub struct Council {
    vote: Vote,
    members: Vec<Member>,
    fallback: FallbackSearch,
    /// Since the council was formed: its moves, and how many of them each member proposed.
    moves: u64,
    agreements: Vec<u64>,
}

impl Council {
    pub fn specs() -> Vec<Spec> {
        [CouncilOptions::SPECS, &Seat::specs(&SEATS)].concat()
    }

    pub fn new(options: &Options) -> Result<Self, Error> {
        let vote = match CouncilOptions::read(options).vote.as_str() {
            "weighted" => Vote::Weighted,
            "optimistic" => Vote::Optimistic,
            _ => Vote::Majority,
        };
        let members = Seat::fill(&SEATS, options)?;
        Ok(Self {
            vote,
            agreements: vec![0; members.len()],
            members,
            fallback: FallbackSearch::new()?,
            moves: 0,
        })
    }
}

impl Searcher for Council {
    fn prepare(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.prepare());
    }

    fn new_game(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.new_game());
        self.fallback.0.new_game();
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        _: &mut dyn FnMut(&Report),
    ) -> Report {
        let reports =
            super::search_at_once(self.members.iter_mut().map(|member| (member, request)), signals);
        let ballots = reports
            .iter()
            .zip(&self.members)
            .map(|(report, member)| Some((report.lines.first()?, member.number)));
        let ballots: Vec<_> = ballots.collect();
        let Some(winner) = self.vote.winner(&ballots) else {
            return self.fallback.answer(request, &reports);
        };

        self.moves += 1;
        let mut note = format!("agreed in {} moves:", self.moves);
        for ((member, ballot), agreements) in
            self.members.iter().zip(&ballots).zip(&mut self.agreements)
        {
            let proposal = ballot.map(|(line, _)| line.moves[0]);
            *agreements += u64::from(proposal == Some(reports[winner].lines[0].moves[0]));
            let proposal = proposal.map_or("absent".into(), |mv| mv.to_string());
            note += &format!(" {} {agreements} ({proposal})", member.name);
        }
        note += super::losses(&reports);
        let nodes = reports.iter().map(|report| report.nodes).sum();
        Report { nodes, note: Some(note), ..reports[winner].clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::Move;

    #[test]
    fn each_rule_picks_its_own_winner_and_ties_go_to_the_first() {
        let line = |mv, value| Line { value, moves: vec![Move::from_usi(mv).unwrap()] };
        let lines = [line("1g1f", 0), line("2g2f", 10), line("2g2f", 20), line("7g7f", 30)];
        let ballots = [
            None,
            Some((&lines[0], 5)),
            Some((&lines[1], 2)),
            Some((&lines[2], 2)),
            Some((&lines[3], 1)),
        ];
        assert_eq!(Vote::Majority.winner(&ballots), Some(2));
        assert_eq!(Vote::Weighted.winner(&ballots), Some(1));
        assert_eq!(Vote::Optimistic.winner(&ballots), Some(4));
        assert_eq!(Vote::Majority.winner(&ballots[..3]), Some(1));
        assert_eq!(Vote::Majority.winner(&ballots[..1]), None);
    }
}
