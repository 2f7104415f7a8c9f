//! Monte Carlo softmax search: descends by a Boltzmann distribution over the moves' values, and
//! backs up their expectation. Leaves are valued by quiescence.

use std::ops::Range;

use super::score::{INFINITE, MAX_STATIC, is_decisive, mate_in, shift_mate};
use super::settle::Settler;
use super::{Line, Report, Request, Searcher, Signals};
use crate::Error;
use crate::board::{Board, MAX_MOVES, Move, Path};
use crate::eval::{AnyEvaluator, Evaluator};
use crate::options::usi_options;
use crate::random::Random;

usi_options! {
    /// A move that is worse by the temperature has 1/e of the weight.
    pub struct SoftmaxOptions {
        selection_temperature: "SelectionTemperature" = spin(70, 1, 2000),
        backup_temperature: "BackupTemperature" = spin(30, 1, 2000),
    }
}

/// Nodes between two progress reports.
const REPORT_NODES: u64 = 500_000;

#[derive(Clone, Default)]
struct Node {
    /// For the side that moved here.
    value: f32,
    children: Range<u32>,
    mv: Move,
    is_exact: bool,
}

pub struct Softmax {
    options: SoftmaxOptions,
    settler: Settler<AnyEvaluator>,
    /// The root first. It never grows beyond its capacity.
    nodes: Vec<Node>,
}

/// A proven value for the side to move, as the side that moved there sees it.
fn for_mover(value: i32) -> f32 {
    -shift_mate(value, -1) as f32
}

/// The nodes with their Boltzmann weights.
fn weighted<'a>(
    nodes: impl Iterator<Item = (usize, &'a Node)> + Clone,
    temperature: i32,
) -> impl Iterator<Item = (usize, f32)> + Clone {
    /// Weights below e to this power are not worth computing.
    const NEGLIGIBLE: f32 = -12.0;
    let best = nodes.clone().map(|(_, node)| node.value).fold(f32::MIN, f32::max);
    let exponents =
        nodes.map(move |(index, node)| (index, (node.value - best) / temperature as f32));
    exponents
        .filter(|&(_, exponent)| exponent > NEGLIGIBLE)
        .map(|(index, exponent)| (index, exponent.exp()))
}

impl Softmax {
    pub fn new(
        evaluator: AnyEvaluator,
        options: SoftmaxOptions,
        megabytes: usize,
    ) -> Result<Self, Error> {
        let (mut nodes, len) = (Vec::new(), (megabytes.min(1 << 15) << 20) / size_of::<Node>());
        nodes
            .try_reserve_exact(len)
            .map_err(|_| Error::Memory { megabytes, purpose: "USI_Hash".into() })?;
        Ok(Self { options, settler: Settler::new(evaluator), nodes })
    }

    fn children(&self, index: usize) -> impl Iterator<Item = (usize, &Node)> + Clone {
        self.nodes[index]
            .children
            .clone()
            .map(|child| (child as usize, &self.nodes[child as usize]))
    }

    /// Grows the tree below a node that is not exact by one expansion, and returns that one's ply.
    fn grow(&mut self, index: usize, walk: &mut Walk, board: &Board, ply: usize) -> usize {
        let open = self.children(index).filter(|(_, child)| !child.is_exact);
        let weights = weighted(open, self.options.selection_temperature);
        let mut draw = weights.clone().map(|(_, weight)| weight).sum::<f32>()
            * (walk.random.signed() + 1.0)
            / 2.0;
        let reaches_draw = |&(_, weight): &(usize, f32)| {
            draw -= weight;
            draw <= 0.0
        };
        let chosen = weights.clone().find(reaches_draw).or_else(|| weights.last());
        let depth = match chosen {
            Some((child, _)) => {
                self.after(walk, board, self.nodes[child].mv, |search, walk, board| {
                    search.grow(child, walk, board, ply + 1)
                })
            }
            None => {
                self.expand(index, walk, board, ply + 1);
                ply + 1
            }
        };
        self.back_up(index);
        depth
    }

    fn after<R>(
        &mut self,
        walk: &mut Walk,
        board: &Board,
        mv: Move,
        visit: impl FnOnce(&mut Self, &mut Walk, &Board) -> R,
    ) -> R {
        let child = board.after(mv);
        self.settler.nodes += 1;
        self.settler.evaluator.push(board, mv);
        walk.path.push(&child);
        let result = visit(self, walk, &child);
        walk.path.pop();
        self.settler.evaluator.pop();
        result
    }

    fn expand(&mut self, index: usize, walk: &mut Walk, board: &Board, ply: usize) {
        let first = self.nodes.len() as u32;
        let moves = match index {
            0 => walk.request.moves().into_iter().collect(),
            _ => board.sensible_legal_moves(),
        };
        for mv in moves {
            let (value, is_exact) = self.after(walk, board, mv, |search, walk, child| {
                match walk.request.rules.leaf_verdict(child, &walk.path, ply) {
                    Some(value) => (value, true),
                    None => (
                        search
                            .settler
                            .settle(child, (-INFINITE, INFINITE))
                            .0
                            .clamp(-MAX_STATIC, MAX_STATIC),
                        false,
                    ),
                }
            });
            self.nodes.push(Node { value: for_mover(value), children: 0..0, mv, is_exact });
        }
        self.nodes[index].children = first..self.nodes.len() as u32;
    }

    fn back_up(&mut self, index: usize) {
        let best =
            self.children(index).map(|(_, child)| child.value).fold(-mate_in(0) as f32, f32::max)
                as i32;
        let is_exact = best > MAX_STATIC || self.children(index).all(|(_, child)| child.is_exact);
        let value = if is_exact {
            for_mover(best)
        } else {
            let live = self.children(index).filter(|(_, child)| !is_decisive(child.value as i32));
            let add = |(sum, total), (child, weight): (usize, f32)| {
                (sum + weight * self.nodes[child].value, total + weight)
            };
            let (sum, total) =
                weighted(live, self.options.backup_temperature).fold((0.0, 0.0), add);
            (-sum / total).clamp(-MAX_STATIC as f32, MAX_STATIC as f32)
        };
        (self.nodes[index].value, self.nodes[index].is_exact) = (value, is_exact);
    }

    fn report(&self, count: usize, deepest: usize) -> Report {
        let mut firsts: Vec<_> = self.children(0).collect();
        firsts.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
        let line = |&first: &(usize, &Node)| {
            let best_child = |&(index, _): &(usize, &Node)| {
                self.children(index).max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            };
            let moves =
                std::iter::successors(Some(first), best_child).map(|(_, node)| node.mv).collect();
            Line { value: first.1.value as i32, moves }
        };
        Report::of_tree(
            firsts.iter().take(count).map(line).collect(),
            deepest as u32,
            self.settler.nodes,
        )
    }
}

struct Walk<'a> {
    request: &'a Request,
    path: Path,
    random: Random,
}

impl Searcher for Softmax {
    fn new_game(&mut self) {}

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        let board = &request.game.board;
        let mut walk =
            Walk { request, path: request.game.path.clone(), random: Random::new(board.key()) };
        self.settler.evaluator.reset(board);
        self.settler.nodes = 0;
        self.nodes.clear();
        self.nodes.push(Node::default());
        let (mut deepest, mut next_report) = (0, REPORT_NODES);
        loop {
            deepest = deepest.max(self.grow(0, &mut walk, board, 0));
            let is_full = self.nodes.len() + MAX_MOVES > self.nodes.capacity();
            if is_full
                || self.nodes[0].is_exact
                || signals.tree_search_is_over(&request.limits, self.settler.nodes)
            {
                return self.report(request.multi_pv, deepest);
            }
            if self.settler.nodes >= next_report {
                next_report += REPORT_NODES;
                progress(&self.report(request.multi_pv, deepest));
            }
        }
    }
}
