//! Exact minimax on a graph with cycles. Play that goes round for ever is a draw, unless one side
//! checks on every move of it, and then that side loses.

/// The value of a win by the other side's perpetual check.
const WON: i32 = 32_000;
/// Below every value.
const NOTHING: i32 = -WON - 1;
const UNSEEN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub enum Edge {
    /// A move that leaves the graph, with its value for the side that makes it.
    Leaf(i32),
    To(u32),
}

#[derive(Default)]
pub struct Graph {
    /// The side to move, whether it is in check, and where the node's edges end.
    nodes: Vec<(usize, bool, usize)>,
    edges: Vec<Edge>,
}

struct Solver<'a> {
    graph: &'a Graph,
    /// For the side to move, once the node's component is solved.
    values: Vec<i32>,
    /// A node's place in the component that is being solved.
    places: Vec<u32>,
    /// For each edge.
    results: Vec<i32>,
}

impl Graph {
    /// A node has at least one edge, and each leads to a node of the other side.
    pub fn push(&mut self, side: usize, is_in_check: bool, edges: impl Iterator<Item = Edge>) {
        self.edges.extend(edges);
        self.nodes.push((side, is_in_check, self.edges.len()));
    }

    fn span(&self, node: u32) -> std::ops::Range<usize> {
        node.checked_sub(1).map_or(0, |before| self.nodes[before as usize].2)
            ..self.nodes[node as usize].2
    }

    /// The value of each edge, in the order in which they were pushed.
    pub fn solve(&self) -> Vec<i32> {
        let count = self.nodes.len();
        let mut solver = Solver {
            graph: self,
            values: vec![0; count],
            places: vec![UNSEEN; count],
            results: vec![0; self.edges.len()],
        };
        self.each_component(|nodes| solver.solve(nodes));
        solver.results
    }

    /// Tarjan's strongly connected components, each after all those that it leads to.
    fn each_component(&self, mut visit: impl FnMut(&[u32])) {
        const DONE: u32 = UNSEEN - 1;
        let mut lowest = vec![UNSEEN; self.nodes.len()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..self.nodes.len() as u32 {
            let mut entered = Some(root).filter(|&root| lowest[root as usize] == UNSEEN);
            loop {
                if let Some(node) = entered.take() {
                    lowest[node as usize] = open.len() as u32;
                    path.push((node, open.len(), self.span(node)));
                    open.push(node);
                }
                let Some((node, place, edges)) = path.last_mut() else { break };
                let node = *node as usize;
                if edges.start == edges.end {
                    if lowest[node] as usize == *place {
                        visit(&open[*place..]);
                        open.drain(*place..).for_each(|member| lowest[member as usize] = DONE);
                    }
                    path.pop();
                    continue;
                }
                match self.edges[edges.start] {
                    // The edge is looked at again when its node is finished.
                    Edge::To(next) if lowest[next as usize] == UNSEEN => entered = Some(next),
                    Edge::To(next) => {
                        (lowest[node], edges.start) =
                            (lowest[node].min(lowest[next as usize]), edges.start + 1)
                    }
                    Edge::Leaf(_) => edges.start += 1,
                }
            }
        }
    }
}

impl Solver<'_> {
    fn edge_value(&self, edge: usize) -> i32 {
        match self.graph.edges[edge] {
            Edge::Leaf(value) => value,
            Edge::To(next) => -self.values[next as usize],
        }
    }

    /// The place of the edge's node, if that is in the present component.
    fn inside(&self, edge: usize) -> Option<usize> {
        let Edge::To(next) = self.graph.edges[edge] else { return None };
        Some(self.places[next as usize])
            .filter(|&place| place != UNSEEN)
            .map(|place| place as usize)
    }

    fn solve(&mut self, nodes: &[u32]) {
        if let &[node] = nodes {
            self.graph.span(node).for_each(|edge| self.results[edge] = self.edge_value(edge));
            self.values[node as usize] =
                self.graph.span(node).map(|edge| self.results[edge]).max().unwrap_or(0);
            return;
        }
        (0..).zip(nodes).for_each(|(place, &node)| self.places[node as usize] = place);
        let forced = [0, 1].map(|side| self.forced(nodes, side));
        for (place, &node) in nodes.iter().enumerate() {
            let side = self.graph.nodes[node as usize].0;
            self.values[node as usize] =
                forced[side][place].0.max(0) - forced[1 - side][place].0.max(0);
        }
        for (place, &node) in nodes.iter().enumerate() {
            let (value, way_out) = forced[self.graph.nodes[node as usize].0][place];
            for edge in self.graph.span(node) {
                // The side that is ahead must not go round in circles, however good they look.
                let goes_round = value > 0
                    && self.edge_value(edge) == value
                    && self.inside(edge).is_some()
                    && edge != way_out;
                self.results[edge] = self.edge_value(edge) - i32::from(goes_round);
            }
        }
        nodes.iter().for_each(|&node| self.places[node as usize] = UNSEEN);
    }

    /// For each node, the most that `side` can force without a repetition, and the edge that does so.
    fn forced(&self, nodes: &[u32], side: usize) -> Vec<(i32, usize)> {
        let has_checks = nodes
            .iter()
            .any(|&node| matches!(self.graph.nodes[node as usize], (own, true, _) if own == side));
        let mut sure = vec![(NOTHING, usize::MAX); nodes.len()];
        loop {
            // Tarjan's order has a node's successors mostly after it.
            let mut has_risen = true;
            while std::mem::take(&mut has_risen) {
                for place in (0..nodes.len()).rev() {
                    let found = self.step(nodes[place], side, &sure, &sure);
                    if found.0 > sure[place].0 {
                        (sure[place], has_risen) = (found, true);
                    }
                }
            }
            if !has_checks {
                return sure;
            }
            // While the other side only checks, a repetition is a win. So these fall from above.
            let (mut hoped, mut has_fallen) = (vec![(WON, usize::MAX); nodes.len()], true);
            while std::mem::take(&mut has_fallen) {
                for place in (0..nodes.len()).rev() {
                    let found = self.step(nodes[place], side, &sure, &hoped);
                    has_fallen |= found.0 < hoped[place].0;
                    hoped[place] = found;
                }
            }
            for (sure, hoped) in sure.iter_mut().zip(hoped).filter(|(sure, hoped)| hoped.0 > sure.0)
            {
                (*sure, has_risen) = (hoped, true);
            }
            if !has_risen {
                return sure;
            }
        }
    }

    /// One ply of minimax, for `side`. After a quiet move by the other side, only `sure` counts.
    fn step(
        &self,
        node: u32,
        side: usize,
        sure: &[(i32, usize)],
        hoped: &[(i32, usize)],
    ) -> (i32, usize) {
        let is_own = self.graph.nodes[node as usize].0 == side;
        let values = self.graph.span(node).map(|edge| {
            let is_check = matches!(self.graph.edges[edge], Edge::To(next) if self.graph.nodes[next as usize].1);
            let value = match self.inside(edge) {
                Some(place) if is_own || is_check => hoped[place].0,
                Some(place) => sure[place].0,
                None if is_own => self.edge_value(edge),
                None => -self.edge_value(edge),
            };
            (value, edge)
        });
        if is_own { values.max() } else { values.min() }.unwrap_or((0, usize::MAX))
    }
}

#[cfg(test)]
mod tests {
    use tachiai_core::random::Random;

    use super::Edge::{Leaf, To};
    use super::*;

    /// The nodes take turns by their numbers.
    fn graph(nodes: &[(bool, Vec<Edge>)]) -> Graph {
        let mut graph = Graph::default();
        nodes
            .iter()
            .enumerate()
            .for_each(|(at, node)| graph.push(at % 2, node.0, node.1.iter().copied()));
        graph
    }

    /// Plays every line until it repeats.
    fn by_the_rules(graph: &Graph, node: u32, path: &mut Vec<u32>) -> i32 {
        if let Some(first) = path.iter().position(|&earlier| earlier == node) {
            let is_checked = |skip| {
                path[first..].iter().skip(skip).step_by(2).all(|&one| graph.nodes[one as usize].1)
            };
            return WON * (i32::from(is_checked(0)) - i32::from(is_checked(1)));
        }
        path.push(node);
        let value = |edge: usize| match graph.edges[edge] {
            Leaf(value) => value,
            To(next) => -by_the_rules(graph, next, path),
        };
        let best = graph.span(node).map(value).max().unwrap();
        path.pop();
        best
    }

    #[test]
    fn a_repetition_is_a_draw_and_a_perpetual_check_a_loss() {
        let ring = |checks, exits: [i32; 2]| {
            graph(&[(false, vec![To(1), Leaf(exits[0])]), (checks, vec![To(0), Leaf(exits[1])])])
                .solve()
        };
        assert_eq!(ring(false, [-50, -80]), [0, -50, 0, -80]);
        assert_eq!(ring(true, [-50, -80]), [-50, -50, 50, -80]);
        // Going round keeps the gain in hand, but only the way out takes it.
        assert_eq!(ring(false, [50, -80]), [49, 50, -50, -80]);
    }

    #[test]
    fn it_agrees_with_playing_every_line_out() {
        let (mut random, mut drawn, mut won) = (Random::new(1), 0, 0);
        for _ in 0..3000 {
            // Only one side checks, since no cycle in shogi has both do so throughout.
            let (half, checked) = (1 + random.below(5), random.below(2));
            let node = |at: usize| {
                let (is_in_check, edges) =
                    (at % 2 == checked && random.below(2) == 0, 1 + random.below(3));
                let edge = |_| match random.below(3) {
                    0 => Leaf(random.below(200) as i32 - 100),
                    _ => To((2 * random.below(half) + 1 - at % 2) as u32),
                };
                (is_in_check, (0..edges).map(edge).collect())
            };
            let graph = graph(&(0..2 * half).map(node).collect::<Vec<_>>());
            let results = graph.solve();
            for node in 0..2 * half as u32 {
                let best = graph.span(node).map(|edge| results[edge]).max().unwrap();
                assert_eq!(
                    best,
                    by_the_rules(&graph, node, &mut Vec::new()),
                    "{:?} {:?}",
                    graph.nodes,
                    graph.edges
                );
                (drawn, won) = (drawn + usize::from(best == 0), won + usize::from(best == WON));
            }
        }
        assert!(drawn > 500 && won > 100);
    }
}
