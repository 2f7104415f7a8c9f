//! Loosely coupled search: the members share out the top of one tree, and their scores are backed
//! up by minimax.

use super::{Member, Seat, seat};
use crate::options::{Options, Spec, usi_options};
use crate::search::score::{is_decisive, shift_mate};
use crate::search::{Budget, Limits, Line, Report, Request, Searcher, Signals};
use crate::{Builtin, Error};

usi_options! {
    pub struct SplitOptions {
        /// The effort for finding a position's likely moves.
        scout_nodes: "ScoutNodes" = spin(2000, 1, 10_000_000),
        /// Off for programs that do not know `go searchmoves`.
        search_moves: "SearchMoves" = check(true),
    }
}

const SEATS: [Seat; 8] = [
    seat!(1, "nnue"),
    seat!(2, "nnue"),
    seat!(3, "nnue"),
    seat!(4, ""),
    seat!(5, ""),
    seat!(6, ""),
    seat!(7, ""),
    seat!(8, ""),
];

/// By how much an unlikely move must lead. A search of a whole position rates it higher than a
/// search of the reply to its best move does.
const DOUBT: i32 = 30;

/// A position in the top of the tree.
struct Branch {
    /// The job that takes all the moves without a branch of their own.
    job: usize,
    /// With the scout's line, which stands in if their members give none.
    children: Vec<(Line, Branch)>,
}

/// How many members each of the likeliest moves gets: half of those that are left.
fn shares(mut members: usize) -> Vec<usize> {
    let mut shares = Vec::new();
    while members > 0 {
        shares.push(members.div_ceil(2));
        members /= 2;
    }
    shares
}

impl Branch {
    /// The best line, from each job's report, and the job that found it.
    fn best(&self, reports: &[Report]) -> Option<(Line, usize)> {
        let through = |(scouted, child): &(Line, Branch)| match child.best(reports) {
            Some((Line { value, moves }, job)) => {
                let moves = [&scouted.moves[..1], &moves].concat();
                (Line { value: -shift_mate(value, -1), moves }, job)
            }
            None => (scouted.clone(), child.job),
        };
        // A member that was not told which moves to leave out may name one that was searched deeper.
        let is_own =
            |line: &&Line| self.children.iter().all(|(other, _)| other.moves[0] != line.moves[0]);
        let rest = reports[self.job].lines.first().filter(is_own).cloned();
        let doubt = |(line, job): &(Line, usize)| {
            if *job == self.job && !is_decisive(line.value) { DOUBT } else { 0 }
        };
        let lines = self.children.iter().map(through).chain(rest.map(|line| (line, self.job)));
        lines.min_by_key(|found| doubt(found) - found.0.value)
    }
}

pub struct Split {
    options: SplitOptions,
    members: Vec<Member>,
    scout: Box<dyn Searcher>,
}

/// The searches that one move is divided into.
#[derive(Default)]
struct Plan {
    jobs: Vec<Request>,
    scouted_nodes: u64,
}

impl Split {
    pub fn specs() -> Vec<Spec> {
        [SplitOptions::SPECS, &Seat::specs(&SEATS)].concat()
    }

    pub fn new(options: &Options) -> Result<Self, Error> {
        let mut scout = Builtin::new("nnue")?;
        scout.set_option("USI_Hash", "1")?;
        let members = Seat::fill(&SEATS, options)?;
        Ok(Self { options: SplitOptions::read(options), members, scout: scout.searcher()? })
    }

    /// The `count` likeliest moves. On the clock it takes a small share of the time.
    fn scout(&mut self, request: &Request, count: usize) -> Report {
        const SHARE: u32 = 32;
        let nodes = request.limits.nodes.unwrap_or(u64::MAX).min(self.options.scout_nodes as u64);
        let time = request.limits.time.map(|time| Budget::exactly(time.target / SHARE));
        let limits = Limits { nodes: Some(nodes), depth: request.limits.depth, time };
        self.scout.answer(&Request { limits, multi_pv: count, ..request.clone() })
    }

    fn divide(&mut self, mut request: Request, members: usize, plan: &mut Plan) -> Branch {
        let (shares, mut children) = (shares(members - 1), Vec::new());
        if !shares.is_empty() {
            let Report { lines, nodes, .. } = self.scout(&request, shares.len());
            plan.scouted_nodes += nodes;
            // One move at least is left to this job, and so are those that the rules may decide.
            let spare = request.moves().len().saturating_sub(1);
            for (line, share) in lines.into_iter().zip(shares).take(spare) {
                let mut game = request.game.clone();
                game.play(line.moves[0]);
                if is_decisive(line.value)
                    || request.rules.leaf_verdict(&game.board, &game.path, 1).is_some()
                {
                    break;
                }
                let depth = request.limits.depth.map(|depth| depth.max(2) - 1);
                let child = Request {
                    rules: request.rules,
                    ..Request::new(game, Limits { depth, ..request.limits })
                };
                children.push((line, self.divide(child, share, plan)));
            }
        }
        if self.options.search_moves {
            request.excluded.extend(children.iter().map(|(line, _)| line.moves[0]));
        }
        // All stop together: scores from searches of unequal length compare badly, and a member
        // that stopped early would save no time.
        if let Some(budget) = &mut request.limits.time {
            request.awaited_until = Some(budget.maximum);
            *budget = Budget::exactly(budget.target.min(budget.maximum * 3 / 4));
        }
        plan.jobs.push(request);
        Branch { job: plan.jobs.len() - 1, children }
    }
}

impl Searcher for Split {
    fn prepare(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.prepare());
    }

    fn new_game(&mut self) {
        self.members.iter_mut().for_each(|member| member.searcher.new_game());
        self.scout.new_game();
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        _: &mut dyn FnMut(&Report),
    ) -> Report {
        // The places of the members that can search, in the order of their jobs.
        let mut free: Vec<usize> = (0..self.members.len())
            .filter(|&place| self.members[place].searcher.is_free())
            .collect();
        let is_whole = free.len() == self.members.len();
        // One that is only late may yet answer.
        if free.is_empty() {
            free.extend(0..self.members.len());
        }
        let mut plan = Plan::default();
        let request = Request { multi_pv: 1, ..request.clone() };
        let root = self.divide(request.clone(), free.len().max(1), &mut plan);
        let members = (self.members.iter_mut().enumerate())
            .filter_map(|(place, member)| free.contains(&place).then_some(member));
        let mut reports = super::search_at_once(members.zip(&plan.jobs), signals);
        let others_are_out = |members: &mut [Member]| {
            reports.len() == members.len()
                || members.iter_mut().all(|member| !member.searcher.is_free())
        };
        if reports.iter().all(|report| report.has_failed) && others_are_out(&mut self.members) {
            return super::no_member_is_left();
        }
        let losses = if is_whole { super::losses(&reports) } else { super::LOST_MEMBER };
        reports.resize(plan.jobs.len(), Report::default());

        let answered = reports.iter().filter(|report| !report.lines.is_empty()).count();
        let note = Some(format!("{answered} of {} members answered{losses}", self.members.len()));
        let Some((line, job)) = root.best(&reports) else {
            return Report { note, ..self.scout(&request, 1) };
        };
        // The finder's table holds what follows, so it takes the likeliest line next.
        if let Some(&finder) = free.get(job) {
            self.members[..=finder].rotate_right(1);
        }
        let deepest = |depth: fn(&Report) -> u32| reports.iter().map(depth).max().unwrap_or(0);
        Report {
            lines: vec![line],
            depth: deepest(|report| report.depth),
            selective_depth: deepest(|report| report.selective_depth),
            nodes: plan.scouted_nodes + reports.iter().map(|report| report.nodes).sum::<u64>(),
            note,
            ..Report::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::Move;
    use crate::search::score::mate_in;

    #[test]
    fn likelier_moves_get_more_members() {
        assert_eq!([0, 1, 2, 7].map(shares), [vec![], vec![1], vec![1, 1], vec![4, 2, 1]]);
    }

    #[test]
    fn scores_are_backed_up_and_the_scout_stands_in_for_the_absent() {
        let line = |moves: &str, value| Line {
            value,
            moves: moves.split(' ').filter_map(Move::from_usi).collect(),
        };
        let leaf = |job| Branch { job, children: Vec::new() };
        let root = Branch {
            job: 2,
            children: vec![(line("7g7f", 50), leaf(0)), (line("2g2f", 40), leaf(1))],
        };
        let best = |lines: [Option<Line>; 3]| {
            root.best(
                &lines.map(|line| Report { lines: Vec::from_iter(line), ..Report::default() }),
            )
            .unwrap()
            .0
        };
        let reply = |value| Some(line("3c3d", value));
        assert_eq!(best([reply(10), reply(-20), Some(line("1g1f", 0))]), line("2g2f 3c3d", 20));
        assert_eq!(best([reply(10), reply(-20), Some(line("1g1f", 50))]), line("2g2f 3c3d", 20));
        assert_eq!(best([reply(10), reply(-20), Some(line("1g1f", 51))]), line("1g1f", 51));
        assert_eq!(best([reply(10), reply(-20), Some(line("7g7f", 99))]), line("2g2f 3c3d", 20));
        assert_eq!(best([None, reply(-20), None]), line("7g7f", 50));
        assert_eq!(best([reply(-mate_in(2)), None, None]), line("7g7f 3c3d", mate_in(3)));
    }
}
