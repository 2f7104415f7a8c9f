//! The guide of `deep`: several playouts are begun, and a network values their leaves at once.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Guide;
use super::leaf::Choices;
use super::round::Round;
use super::tree::{Leaf, NodeId};
use crate::Error;
use crate::board::{Color, Path};
use crate::eval::deep::Network;
use crate::eval::deep::planes::{Planes, label};
use crate::search::score::value_of;

/// A batch cannot be interrupted, so on a clock it is kept about this short.
const LONGEST_BATCH: Duration = Duration::from_millis(20);
/// How long a thread rests when all that it would value is in others' batches.
const REST: Duration = Duration::from_micros(100);

/// A playout whose leaf is in the batch.
struct Waiting {
    trail: Vec<NodeId>,
    turn: Color,
    choices: Choices,
}

#[derive(Default)]
struct Batch {
    playouts: Vec<Waiting>,
    planes: Planes,
    /// These include the playouts that needed no network.
    nodes: u64,
    depth: usize,
}

#[derive(Clone)]
pub struct Batches {
    network: Arc<dyn Network>,
    largest: usize,
    /// What a position took in the last batch.
    pace: Duration,
}

impl Batches {
    pub fn new(network: Arc<dyn Network>, largest: usize) -> Self {
        Self { network, largest, pace: LONGEST_BATCH }
    }

    /// As many playouts as the limits leave room for, and one at least.
    fn size(&self, round: &Round) -> u64 {
        let limits = &round.request.limits;
        let by_nodes = limits.tree_nodes().map(|limit| limit.saturating_sub(round.counts.nodes()));
        let by_time = limits.time.map(|budget| {
            let left = budget.target.saturating_sub(round.signals.time_used().unwrap_or_default());
            (left.min(LONGEST_BATCH).as_nanos() / self.pace.as_nanos().max(1)) as u64
        });
        [by_nodes, by_time].into_iter().flatten().fold(self.largest as u64, u64::min).max(1)
    }

    fn value(&mut self, round: &Round, batch: &Batch) -> Result<(), Error> {
        let started = Instant::now();
        let outputs = self.network.run(&batch.planes)?;
        self.pace = started.elapsed() / batch.playouts.len() as u32;
        for (Waiting { trail, turn, choices }, output) in batch.playouts.iter().zip(outputs) {
            let edges = choices.edges(round, |mv| output.logits[label(mv, *turn)]);
            let mut tree = round.tree();
            tree.expand(trail[trail.len() - 1], &edges);
            tree.back_up(trail, value_of(output.chance), false);
        }
        Ok(())
    }
}

impl Batch {
    /// Begins a playout. Returns false, and takes it back, if its leaf is in a batch already.
    fn add(&mut self, round: &Round, path: &mut Path) -> bool {
        let (mut tree, mut trail) = (round.tree(), Vec::new());
        let leaf = tree.descend(&mut trail);
        let ply = trail.len() - 1;
        if let Leaf::Proven(value) = leaf {
            tree.back_up(&trail, value, true);
        } else if tree.is_contended(trail[ply]) {
            tree.withdraw(&trail);
            return false;
        } else {
            let moves: Vec<_> = trail[1..].iter().map(|&id| tree.move_to(id)).collect();
            drop(tree);
            let mut board = round.request.game.board.clone();
            for mv in moves {
                board.play(mv);
                path.push(&board);
            }
            match Choices::of_leaf(round, &board, path, ply) {
                Ok(choices) => {
                    self.planes.push(&board);
                    self.playouts.push(Waiting { trail, turn: board.turn(), choices });
                }
                Err(value) => round.tree().back_up(&trail, value, true),
            }
            (0..ply).for_each(|_| path.pop());
        }
        (self.nodes, self.depth) = (self.nodes + 1, self.depth.max(ply));
        true
    }
}

impl Guide for Batches {
    fn width(&self) -> usize {
        self.largest
    }

    fn explore(&mut self, round: &Round) -> Result<(), Error> {
        let mut path = round.request.game.path.clone();
        loop {
            let (mut batch, size) = (Batch::default(), self.size(round));
            while batch.nodes < size && batch.add(round, &mut path) {}
            if !batch.playouts.is_empty() {
                self.value(round, &batch)?;
            } else if batch.nodes == 0 {
                std::thread::sleep(REST);
            }
            if !round.goes_on(batch.nodes, batch.depth) {
                return Ok(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::board::Game;
    use crate::eval::deep::Output;
    use crate::eval::deep::stand_in::StandIn;
    use crate::search::mcts::{Mcts, options::DeepOptions};
    use crate::search::score::mate_in;
    use crate::search::{Budget, Limits, Report, Request, Searcher};

    /// Notes its largest batch, and fails once it has valued `lasts` positions.
    #[derive(Default)]
    struct Watched {
        delay: Duration,
        lasts: Option<usize>,
        largest: AtomicUsize,
        valued: AtomicUsize,
    }

    impl Network for Watched {
        fn run(&self, planes: &Planes) -> Result<Vec<Output>, Error> {
            std::thread::sleep(self.delay);
            self.largest.fetch_max(planes.boards.len(), Relaxed);
            if self.lasts.is_some_and(|lasts| self.valued.load(Relaxed) >= lasts) {
                return Err(Error::Setting("it broke".into()));
            }
            self.valued.fetch_add(planes.boards.len(), Relaxed);
            StandIn.run(planes)
        }
    }

    fn search(network: &Arc<Watched>, threads: usize, position: &str, limits: Limits) -> Report {
        let guides = vec![Batches::new(network.clone(), 8); threads];
        let request = Request::new(Game::from_usi(position).unwrap(), limits);
        Mcts::new(guides, DeepOptions::default().into(), 1).unwrap().answer(&request)
    }

    #[test]
    fn batches_fill_up_and_stop_at_the_node_limit() {
        let network = Arc::default();
        assert_eq!(search(&network, 1, "startpos", Limits::nodes(203)).nodes, 203);
        assert_eq!((network.largest.load(Relaxed), network.valued.load(Relaxed)), (8, 203));
    }

    #[test]
    fn threads_search_on_in_a_full_tree() {
        let nodes = search(&Arc::default(), 3, "startpos", Limits::nodes(8000)).nodes;
        assert!((8000..8000 + 3 * 8).contains(&nodes), "{nodes}");
    }

    #[test]
    fn a_slow_network_gets_one_position_at_a_time_on_the_clock() {
        let network = Arc::new(Watched { delay: LONGEST_BATCH, ..Watched::default() });
        let limits =
            Limits { time: Some(Budget::exactly(10 * LONGEST_BATCH)), ..Limits::default() };
        assert!(!search(&network, 1, "startpos", limits).lines.is_empty());
        assert_eq!(network.largest.load(Relaxed), 1);
    }

    #[test]
    fn a_mate_in_three_is_found_whatever_the_policy() {
        let problem = "sfen 3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1";
        let line = &search(&Arc::default(), 1, problem, Limits::nodes(500)).lines[0];
        assert_eq!((line.moves[0].to_string().as_str(), line.value), ("1f5b", mate_in(3)));
    }

    #[test]
    fn a_network_that_fails_ends_every_thread_with_no_move() {
        let network = Arc::new(Watched { lasts: Some(50), ..Watched::default() });
        let report = search(&network, 3, "startpos", Limits::default());
        assert!(report.has_failed && report.lines.is_empty());
        assert_eq!(report.note.as_deref(), Some("error: it broke"));
    }
}
