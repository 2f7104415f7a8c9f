//! Pairing a group without rematches, in polynomial time.

use petgraph::algo::maximum_matching;
use petgraph::graph::{NodeIndex, UnGraph};

pub type Pairs = Vec<(usize, usize)>;

/// Up to this size, trying every choice is quicker than building a graph.
const SMALL_GROUP: usize = 8;

/// Whom the first member of a group would rather meet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preference {
    /// The lowest member.
    Fold,
    /// The next one.
    Nearest,
}

/// Who has met whom.
pub struct Met {
    size: usize,
    cells: Vec<bool>,
    opponents: Vec<usize>,
}

impl Met {
    pub fn new(size: usize) -> Self {
        Self { size, cells: vec![false; size * size], opponents: vec![0; size] }
    }

    pub fn add(&mut self, a: usize, b: usize) {
        for (player, opponent) in [(a, b), (b, a)] {
            self.cells[player * self.size + opponent] = true;
            self.opponents[player] += 1;
        }
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.cells[a * self.size + b]
    }

    /// The pairing that a depth-first search by `preference` would find first, if there is any: each
    /// first member takes the best partner that leaves the rest pairable.
    pub fn pair_all(&self, members: &[usize], preference: Preference) -> Option<Pairs> {
        if members.len() % 2 == 1 {
            return None;
        }
        // If no first choice ever leads to a dead end, none needs checking.
        let careful = || {
            self.is_pairable(members)
                .then(|| self.pick(members, preference, |rest| self.is_pairable(rest)))?
        };
        self.pick(members, preference, |_| true).or_else(careful)
    }

    fn pick(
        &self,
        members: &[usize],
        preference: Preference,
        can_go_on: impl Fn(&[usize]) -> bool,
    ) -> Option<Pairs> {
        let (mut rest, mut pairs) = (members.to_vec(), Vec::with_capacity(members.len() / 2));
        while !rest.is_empty() {
            let (first, count) = (rest.remove(0), rest.len());
            let mut choices = (0..count)
                .map(|step| if preference == Preference::Fold { count - 1 - step } else { step });
            let partner = choices.find_map(|at| {
                if self.has(first, rest[at]) {
                    return None;
                }
                let partner = rest.remove(at);
                if can_go_on(&rest) {
                    return Some(partner);
                }
                rest.insert(at, partner);
                None
            })?;
            pairs.push((first, partner));
        }
        Some(pairs)
    }

    pub fn is_pairable(&self, members: &[usize]) -> bool {
        let size = members.len();
        if size <= SMALL_GROUP {
            return self.is_pairable_by_trial(members, (1 << size) - 1);
        }
        // Dirac's theorem: it is enough that each can still meet half of the group.
        let strangers = |&a: &usize| members.iter().filter(|&&b| a != b && !self.has(a, b)).count();
        if members
            .iter()
            .all(|member| 2 * self.opponents[*member] < size || 2 * strangers(member) >= size)
        {
            return true;
        }
        let mut graph = UnGraph::<(), ()>::default();
        for (at, &member) in members.iter().enumerate() {
            let node = graph.add_node(());
            for earlier in (0..at).filter(|&earlier| !self.has(member, members[earlier])) {
                graph.add_edge(node, NodeIndex::new(earlier), ());
            }
        }
        maximum_matching(&graph).is_perfect()
    }

    /// `left` has a bit for each member still to pair.
    fn is_pairable_by_trial(&self, members: &[usize], left: u32) -> bool {
        let first = left.trailing_zeros() as usize;
        left == 0
            || (first + 1..members.len()).any(|other| {
                left >> other & 1 == 1
                    && !self.has(members[first], members[other])
                    && self.is_pairable_by_trial(members, left ^ (1 << first | 1 << other))
            })
    }
}
