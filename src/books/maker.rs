//! Growing a book from stems, so that each strategy gets its share.
//!
//! An engine left to itself plays its favourite line every time. Here the next walk always goes to
//! the strategy that is furthest behind, however seldom the engine finds its positions level.

use std::collections::{HashMap, HashSet, VecDeque};

use anyhow::Result;
use rsshogi::types::Move;

use super::stems::Family;
use super::walk::{Route, START_PLIES, Walker};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::random::Random;

/// The most of a book that may begin with the same moves.
pub const LARGEST_START: f64 = 0.3;
/// A strategy is used up when about this many walks in a row find nothing new.
const PATIENCE: usize = 1000;
const LEAST_PATIENCE_WITH_A_STEM: usize = 50;
/// The walks that are planned at once. It does not depend on the threads, so neither does the book.
const WALKS_IN_A_ROUND: std::ops::RangeInclusive<usize> = 16..=512;

pub struct Maker<'a> {
    families: &'a [Family],
    shares: Vec<Share>,
    random: Random,
    wanted: usize,
    /// Stems are cut to this length.
    stem_plies: usize,
    /// Whether the user chose the stems, and so may want them all to begin alike.
    own_stems: bool,
    taken: HashSet<u64>,
    starts: HashMap<Vec<u16>, usize>,
}

/// How one strategy stands.
struct Share {
    found: usize,
    /// The stems that are not used up, the next to be tried first.
    queue: VecDeque<usize>,
    /// For each stem, the walks since its last find.
    misses: Vec<usize>,
}

fn start_of(opening: &Opening) -> Option<Vec<u16>> {
    let moves = opening.moves.get(..START_PLIES)?;
    let from_startpos = opening.start() == Opening::startpos().start();
    from_startpos.then(|| moves.iter().copied().map(Move::raw).collect())
}

impl<'a> Maker<'a> {
    /// `begun` holds the openings that the book has already.
    pub fn new(
        families: &'a [Family],
        own_stems: bool,
        wanted: usize,
        seed: u64,
        begun: &[Opening],
    ) -> Result<Self> {
        let share = |_| Share { found: 0, queue: VecDeque::new(), misses: Vec::new() };
        let mut maker = Self {
            families,
            shares: families.iter().map(share).collect(),
            random: Random::stream(seed, begun.len() as u64),
            wanted,
            stem_plies: usize::MAX,
            own_stems,
            taken: HashSet::new(),
            starts: HashMap::new(),
        };
        maker.queue_every_stem();
        for opening in begun {
            let key = Referee::new(opening, Rules::UNLIMITED)?.position().key().low_u64();
            maker.add(maker.family_of(opening), opening, key);
        }
        Ok(maker)
    }

    pub fn found(&self) -> usize {
        self.taken.len()
    }

    /// The strategies that have nothing new to give, and how many openings each gave.
    pub fn used_up(&self) -> impl Iterator<Item = (&str, usize)> {
        let all = self.families.iter().zip(&self.shares);
        all.filter(|(_, share)| share.queue.is_empty())
            .map(|(family, share)| (&*family.name, share.found))
    }

    /// Goes on from the stems' first `plies` moves, by the engine's moves alone.
    pub fn shorten_stems(&mut self, plies: usize) {
        self.stem_plies = plies;
        self.queue_every_stem();
    }

    /// The new openings of one more round, or `None` if the book is full or the stems are used up.
    pub fn round(&mut self, walkers: &mut [Walker]) -> Result<Option<Vec<Opening>>> {
        let stems = self.next_stems();
        if stems.is_empty() {
            return Ok(None);
        }
        let routes: Vec<Route> =
            stems.iter().map(|&(family, stem)| self.route(family, stem)).collect();
        let shares = routes.chunks(routes.len().div_ceil(walkers.len()));
        let shares = walkers.iter_mut().zip(shares);
        let finds = crate::os::threads::map(shares, |(walker, routes)| {
            routes.iter().map(|route| walker.walk(route, &self.taken)).collect::<Result<Vec<_>>>()
        })?;
        let mut openings = Vec::new();
        for (((family, stem), route), find) in stems.into_iter().zip(&routes).zip(finds.concat()) {
            match find.filter(|(opening, key)| self.has_room_for(opening, *key, route)) {
                Some((opening, key)) => {
                    self.add(Some(family), &opening, key);
                    self.shares[family].misses[stem] = 0;
                    openings.push(opening);
                }
                None if self.found() < self.wanted => self.shares[family].miss(stem),
                None => {}
            }
        }
        Ok(Some(openings))
    }

    fn queue_every_stem(&mut self) {
        for (family, share) in self.families.iter().zip(&mut self.shares) {
            share.queue = (0..family.stems.len()).collect();
            share.misses = vec![0; family.stems.len()];
            self.random.shuffle(share.queue.make_contiguous());
        }
    }

    /// The family of the longest stem that the opening begins with.
    fn family_of(&self, opening: &Opening) -> Option<usize> {
        if self.families.len() == 1 {
            return Some(0);
        }
        let longest = |family: &Family| {
            let stems = family.stems.iter().filter(|stem| opening.moves.starts_with(&stem.moves));
            stems.map(|stem| stem.moves.len()).max()
        };
        let lengths = self.families.iter().map(longest).enumerate();
        lengths.filter_map(|(at, length)| Some((length?, at))).max().map(|(_, at)| at)
    }

    /// The family and stem of each walk in a round.
    fn next_stems(&mut self) -> Vec<(usize, usize)> {
        let missing = self.wanted.saturating_sub(self.found());
        let walks = missing.clamp(*WALKS_IN_A_ROUND.start(), *WALKS_IN_A_ROUND.end());
        let mut expected: Vec<usize> = self.shares.iter().map(|share| share.found).collect();
        let next = || {
            let lead =
                |at: usize| (expected[at] as f64 + 0.5) / f64::from(self.families[at].weight);
            let open = (0..expected.len()).filter(|&at| !self.shares[at].queue.is_empty());
            let family = open.min_by(|&a, &b| lead(a).total_cmp(&lead(b)))?;
            expected[family] += 1;
            let queue = &mut self.shares[family].queue;
            queue.rotate_left(1);
            Some((family, *queue.back()?))
        };
        std::iter::from_fn(next).take(if missing == 0 { 0 } else { walks }).collect()
    }

    fn route(&mut self, family: usize, stem: usize) -> Route<'a> {
        let family: &'a Family = &self.families[family];
        let mut stem = family.stems[stem].clone();
        stem.moves.truncate(self.stem_plies);
        let is_whole = self.stem_plies == usize::MAX;
        let setups = family.setups.each_ref();
        let setups = setups.map(|all| all.get(self.random.below(all.len())).filter(|_| is_whole));
        Route { stem, setups, random: Random::new(self.random.next()) }
    }

    fn has_room_for(&self, opening: &Opening, key: u64, route: &Route) -> bool {
        let is_users_start = self.own_stems && !route.stem.moves.is_empty();
        let alike = start_of(opening).and_then(|start| self.starts.get(&start)).unwrap_or(&0);
        let most = (LARGEST_START * self.wanted as f64).floor().max(1.0);
        self.found() < self.wanted
            && !self.taken.contains(&key)
            && (is_users_start || (*alike as f64) < most)
    }

    fn add(&mut self, family: Option<usize>, opening: &Opening, key: u64) {
        self.taken.insert(key);
        if let Some(start) = start_of(opening) {
            *self.starts.entry(start).or_default() += 1;
        }
        if let Some(family) = family {
            self.shares[family].found += 1;
        }
    }
}

impl Share {
    fn miss(&mut self, stem: usize) {
        self.misses[stem] += 1;
        if self.misses[stem] == (PATIENCE / self.misses.len()).max(LEAST_PATIENCE_WITH_A_STEM) {
            self.queue.retain(|&queued| queued != stem);
        }
    }
}
