//! The search tree: selection by PUCT, proven results, and a fixed amount of memory.

use crate::Error;
use crate::board::{MAX_MOVES, Move};
use crate::search::Line;
use crate::search::score::{MAX_STATIC, chance_of, shift_mate, value_of};

pub type NodeId = u32;
pub const ROOT: NodeId = 0;
/// The root is nobody's child or sibling, so its number can end a list.
const END: NodeId = ROOT;

/// A move, and its prior in 65,535ths.
#[derive(Clone, Copy)]
pub struct Edge {
    pub mv: Move,
    pub prior: u16,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The sum of the playouts' chances, for the side that moved here.
    wins: f64,
    /// Its chance by minimax, and by the value that it had as a leaf, for the same side.
    minimax: f32,
    own: f32,
    /// Playouts count from when they start, and as losses until they end. That spreads threads out.
    visits: u32,
    /// Those of them that have not ended.
    pending: u32,
    first_child: NodeId,
    sibling: NodeId,
    /// The moves that have no node yet, best prior first.
    untried: (u32, u32),
    mv: Move,
    prior: u16,
    /// The proven value for the side to move, with mates counted from here.
    exact: Option<i16>,
}

impl Node {
    fn is_expanded(&self) -> bool {
        self.first_child != END || self.untried.0 < self.untried.1
    }

    fn ended(&self) -> u32 {
        self.visits - self.pending
    }

    /// What the playouts that have ended are worth in all, with that `share` of minimax.
    fn worth(&self, share: f32) -> f32 {
        (1.0 - share) * self.wins as f32 + share * self.ended() as f32 * self.minimax
    }

    fn chance(&self, minimax_share: f32) -> f32 {
        match self.exact {
            Some(value) => chance_of(-i32::from(value)),
            None => self.worth(minimax_share) / self.visits as f32,
        }
    }

    /// What the move here is proven to be worth to the side that makes it.
    fn proof(&self) -> Option<i32> {
        self.exact.map(|value| -shift_mate(value.into(), -1))
    }
}

/// Where a descent ends.
pub enum Leaf {
    New,
    Unexpanded,
    Proven(i32),
}

/// What the tree knows of a new leaf.
#[derive(Clone, Copy, Default)]
pub struct Outlook {
    /// Its value, if its move is as good as the best so far.
    pub expected: i32,
    /// No other move of its parent has been tried.
    pub is_first: bool,
}

/// How moves are weighed.
#[derive(Clone, Copy)]
pub struct Style {
    pub exploration: f32,
    /// An untried move is taken to be this much worse than its position.
    pub first_play_penalty: f32,
    /// The share of minimax in a move's value. The rest is the mean of its playouts.
    pub minimax: f32,
    /// In the final choice, what a move's chance gains with the logarithm of its visits. With
    /// `None`, visits alone count.
    pub trust: Option<f32>,
}

pub struct Tree {
    style: Style,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

impl Tree {
    /// A tree that uses `bytes`, and never grows.
    pub fn new(bytes: usize, style: Style) -> Result<Self, Error> {
        let mut tree = Self { style, nodes: Vec::new(), edges: Vec::new() };
        let reserved = (tree.nodes.try_reserve_exact(bytes / 4 / size_of::<Node>()))
            .and_then(|()| tree.edges.try_reserve_exact(bytes / 4 * 3 / size_of::<Edge>()));
        reserved
            .map_err(|_| Error::Memory { megabytes: bytes >> 19, purpose: "USI_Hash".into() })?;
        tree.clear();
        Ok(tree)
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.nodes.push(Node::default());
    }

    fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let exists = |id: NodeId| (id != END).then_some(id);
        std::iter::successors(exists(self.node(id).first_child), move |&child| {
            exists(self.node(child).sibling)
        })
    }

    pub fn move_to(&self, id: NodeId) -> Move {
        self.node(id).mv
    }

    /// The node that `moves` lead to from the root.
    pub fn find(&self, moves: &[Move]) -> Option<NodeId> {
        moves
            .iter()
            .try_fold(ROOT, |id, &mv| self.children(id).find(|&child| self.move_to(child) == mv))
    }

    /// Whether so many more `playouts` would fit.
    pub fn has_room(&self, playouts: usize) -> bool {
        self.nodes.len() + playouts <= self.nodes.capacity()
            && self.edges.len() + playouts * MAX_MOVES <= self.edges.capacity()
    }

    /// Whether more playouts would change nothing.
    pub fn is_finished(&self) -> bool {
        self.node(ROOT).exact.is_some() || self.node(ROOT).visits > u32::MAX / 2
    }

    /// Extends `trail`, which is empty or ends in an expanded node, down to a leaf.
    pub fn descend(&mut self, trail: &mut Vec<NodeId>) -> Leaf {
        loop {
            let id = trail.last().map_or(ROOT, |&parent| self.select(parent));
            trail.push(id);
            let node = &mut self.nodes[id as usize];
            node.visits += 1;
            node.pending += 1;
            match node.exact {
                Some(value) => return Leaf::Proven(value.into()),
                None if node.visits == 1 && id != ROOT => return Leaf::New,
                None if !node.is_expanded() => return Leaf::Unexpanded,
                None => {}
            }
        }
    }

    /// For the last node of a trail.
    pub fn outlook(&self, trail: &[NodeId]) -> Outlook {
        let [.., parent, id] = *trail else { return Outlook::default() };
        let parent = self.node(parent);
        let expected = if parent.ended() > 0 { value_of(parent.minimax) } else { 0 };
        Outlook { expected, is_first: self.node(id).sibling == END }
    }

    fn select(&mut self, id: NodeId) -> NodeId {
        let (parent, style) = (*self.node(id), self.style);
        let urge = style.exploration * (parent.visits as f32).sqrt() / f32::from(u16::MAX);
        let (mut best, mut best_score) = (END, f32::MIN);
        for child in self.children(id) {
            let node = self.node(child);
            let score = match node.proof() {
                Some(value) if value < -MAX_STATIC => -1.0,
                _ => {
                    node.chance(style.minimax)
                        + urge * f32::from(node.prior) / (1 + node.visits) as f32
                }
            };
            if score > best_score {
                (best, best_score) = (child, score);
            }
        }
        let (next, end) = parent.untried;
        if next < end {
            let Edge { mv, prior } = self.edges[next as usize];
            let chance = 1.0 - parent.worth(style.minimax) / parent.ended().max(1) as f32;
            if chance - style.first_play_penalty + urge * f32::from(prior) > best_score {
                best = self.nodes.len() as NodeId;
                self.nodes.push(Node { mv, prior, sibling: parent.first_child, ..Node::default() });
                self.nodes[id as usize].first_child = best;
                self.nodes[id as usize].untried.0 += 1;
            }
        }
        best
    }

    /// Whether more than one playout is under way at a node.
    pub fn is_contended(&self, id: NodeId) -> bool {
        self.node(id).pending > 1
    }

    /// Takes back a playout whose leaf is contended.
    pub fn withdraw(&mut self, trail: &[NodeId]) {
        for &id in trail {
            self.nodes[id as usize].visits -= 1;
            self.nodes[id as usize].pending -= 1;
        }
    }

    /// Gives a node its moves, best prior first, unless another thread has done so.
    pub fn expand(&mut self, id: NodeId, edges: &[Edge]) {
        if !self.node(id).is_expanded() {
            let start = self.edges.len() as u32;
            self.edges.extend_from_slice(edges);
            self.nodes[id as usize].untried = (start, self.edges.len() as u32);
        }
    }

    /// Ends a playout with the `value` of its leaf, for the side to move there.
    pub fn back_up(&mut self, trail: &[NodeId], value: i32, is_exact: bool) {
        let (mut chance, mut exact) = (f64::from(chance_of(value)), is_exact.then_some(value));
        if let Some(&leaf) = trail.last() {
            self.nodes[leaf as usize].own = 1.0 - chance as f32;
        }
        for (depth, &id) in trail.iter().enumerate().rev() {
            chance = 1.0 - chance;
            self.nodes[id as usize].wins += chance;
            self.nodes[id as usize].pending -= 1;
            self.nodes[id as usize].minimax = self.minimax(id);
            if let Some(value) = exact {
                self.nodes[id as usize].exact = Some(value as i16);
                exact = depth.checked_sub(1).and_then(|above| self.prove(trail[above]));
            }
        }
    }

    fn minimax(&self, id: NodeId) -> f32 {
        /// Each move that is tried takes this from the chance that the others may still have.
        const DISILLUSION: f32 = 0.009;
        let node = self.node(id);
        let valued = self.children(id).map(|id| self.node(id)).filter(|child| child.ended() > 0);
        let (best, tried) =
            valued.fold((0.0, 0.0), |(best, tried), child| (child.minimax.max(best), tried + 1.0));
        // The node's own search saw every move, so one that is untried may be nearly that good.
        let has_hope = id != ROOT && (tried == 0.0 || node.untried.0 < node.untried.1);
        1.0 - if has_hope { best.max(1.0 - node.own - DISILLUSION * tried) } else { best }
    }

    /// One winning move proves a win; anything else needs every move proven.
    fn prove(&self, id: NodeId) -> Option<i32> {
        let proofs = || self.children(id).map(|child| self.node(child).proof());
        let (best, (next, end)) = (proofs().flatten().max()?, self.node(id).untried);
        (best > MAX_STATIC || (next == end && proofs().all(|proof| proof.is_some())))
            .then_some(best)
    }

    /// Proven wins first, proven losses last, and between them the most trusted.
    fn preference(&self, id: NodeId) -> (i32, u32, u16) {
        let node = self.node(id);
        let merit = self.style.trust.map_or(node.visits, |trust| {
            (1e6 * (node.chance(self.style.minimax) + trust * (node.visits as f32).ln())) as u32
        });
        (node.proof().filter(|value| value.abs() > MAX_STATIC).unwrap_or(0), merit, node.prior)
    }

    /// The best `count` lines from the root.
    pub fn lines(&self, count: usize) -> Vec<Line> {
        let mut firsts: Vec<_> = self.children(ROOT).collect();
        firsts.sort_by_key(|&child| std::cmp::Reverse(self.preference(child)));
        let line = |&first: &NodeId| {
            let best_child =
                |&id: &NodeId| self.children(id).max_by_key(|&child| self.preference(child));
            let moves =
                std::iter::successors(Some(first), best_child).map(|id| self.move_to(id)).collect();
            let node = self.node(first);
            let value = node.proof().unwrap_or_else(|| value_of(node.chance(self.style.minimax)));
            Line { value, moves }
        };
        firsts.iter().take(count).map(line).collect()
    }

    /// Whether the move that would be played is proven to lose while another is still untried.
    pub fn needs_another_move(&self) -> bool {
        !self.is_finished() && self.children(ROOT).all(|child| self.preference(child).0 < 0)
    }

    /// Becomes the part of `source` below `root`, in at most half the room. The least visited
    /// nodes lose their children, and keep their statistics.
    pub fn copy_from(&mut self, source: &Self, root: NodeId) {
        let mut least_visits = 1;
        while !self.try_copy(source, root, least_visits) {
            least_visits *= 4;
        }
        // A root needs moves, even if a search at the leaf had settled it.
        if !self.node(ROOT).is_expanded() || self.prove(ROOT).is_none() {
            self.nodes[ROOT as usize].exact = None;
        }
    }

    fn try_copy(&mut self, source: &Self, root: NodeId, least_visits: u32) -> bool {
        self.clear();
        self.nodes[ROOT as usize] = Node { sibling: END, ..*source.node(root) };
        // Breadth first: the links of the nodes from `index` on still point into `source`.
        let mut index = 0;
        while let Some(&node) = self.nodes.get(index) {
            if 2 * self.nodes.len() > self.nodes.capacity()
                || 2 * self.edges.len() > self.edges.capacity()
            {
                return false;
            }
            let (first_node, first_edge) = (self.nodes.len() as NodeId, self.edges.len() as u32);
            if index == 0 || node.visits >= least_visits {
                self.edges.extend_from_slice(
                    &source.edges[node.untried.0 as usize..node.untried.1 as usize],
                );
                let mut child = node.first_child;
                while child != END {
                    let copy = *source.node(child);
                    child = copy.sibling;
                    let sibling = if child == END { END } else { self.nodes.len() as NodeId + 1 };
                    self.nodes.push(Node { sibling, ..copy });
                }
            }
            let first_child =
                if self.nodes.len() as NodeId > first_node { first_node } else { END };
            self.nodes[index] =
                Node { first_child, untried: (first_edge, self.edges.len() as u32), ..node };
            index += 1;
        }
        true
    }
}
