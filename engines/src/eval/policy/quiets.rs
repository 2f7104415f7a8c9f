//! The policy's scores for a position's quiet moves, piece by piece: fast enough for every node of
//! an alpha-beta search.

use super::{Policy, STARTS, Traits, WEIGHTS_PER_MOVER, mover_number};
use crate::board::{Bitboard, Board, Checks, Kind, Move, Piece, Square};

/// Which quiet moves are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breadth {
    All,
    /// Checks, and the moves that do not plainly lose the piece. Their scores are rough: exchanges
    /// are not played out, and threats are not looked for.
    Safe,
    /// Of those, checks and promotions.
    Forcing,
}

/// The moves of one piece, or the drops of one kind, that all promote or all do not.
#[derive(Clone, Copy)]
pub struct Group {
    /// As it stands afterwards.
    pub placed: Piece,
    /// What each of the moves is, but for its target.
    pub model: Move,
    pub targets: Bitboard,
}

/// Each piece but a pawn may make two groups.
const MOST_GROUPS: usize = 64;

/// What the moves of a [`Group`] have in common.
pub struct Scorer<'a> {
    traits: &'a Traits<'a>,
    weights: &'a [i16; WEIGHTS_PER_MOVER],
    group: Group,
    is_exact: bool,
    checking: Bitboard,
    guarded: Bitboard,
    lost: Bitboard,
    /// The weights and circumstances of the square that is left.
    origin: (i32, usize),
}

impl Policy {
    /// Calls `visit` for each group of quiet moves. The side to move must not be in check.
    #[inline(always)]
    pub fn for_quiets(
        &self,
        board: &Board,
        checks: &Checks,
        breadth: Breadth,
        mut visit: impl FnMut(Group, &Scorer),
    ) {
        let (us, traits) = (board.turn(), Traits::with_checks(board, checks.clone()));
        let (mut models, mut reaches) = ([Move::NONE; MOST_GROUPS], [Bitboard::EMPTY; MOST_GROUPS]);
        let mut count = 0;
        // Which groups are empty is too erratic to branch on.
        let mut add = |model, targets: Bitboard| {
            (models[count % MOST_GROUPS], reaches[count % MOST_GROUPS]) = (model, targets);
            count += usize::from(targets.is_some());
        };
        board.quiet_groups(
            #[inline(always)]
            |from, promoting, staying| {
                add(Move::step(from, from, true), promoting);
                add(Move::step(from, from, false), staying);
            },
        );
        for kind in Kind::IN_HAND {
            let held = if board.hand(us).has(kind) { !board.occupied() } else { Bitboard::EMPTY };
            add(Move::drop(kind, Square::new(0)), held & board.drop_squares(kind));
        }

        for (&model, &targets) in models.iter().zip(&reaches).take(count) {
            let (mover, placed) = (board.mover(model), board.placed(model));
            let guarded = traits.ours[usize::from(!model.is_drop())];
            let lost = match mover.kind() {
                Kind::KING => traits.theirs,
                Kind::PAWN => traits.theirs & !guarded,
                _ => (traits.theirs & !guarded) | traits.their_pawns,
            };
            let checking = checks.targets(placed, model);
            let targets = match breadth {
                Breadth::All => targets,
                Breadth::Forcing if !model.promotes() => targets & checking,
                _ => targets & (checking | !lost),
            };
            if targets.is_empty() {
                continue;
            }
            let weights = &self.0.as_chunks().0[mover_number(mover, model)];
            let origin = if model.is_drop() {
                (0, 0)
            } else {
                let from = model.from();
                let sum = i32::from(weights[STARTS[1] + from.seen_by(us).index()])
                    + i32::from(weights[STARTS[4] + traits.offset(from, board.king(us))]);
                (
                    sum,
                    2 * usize::from(traits.theirs.has(from))
                        + usize::from(traits.ours[0].has(from)),
                )
            };
            let (group, is_exact) = (Group { placed, model, targets }, breadth == Breadth::All);
            let traits = &traits;
            visit(
                group,
                &Scorer { traits, weights, group, is_exact, checking, guarded, lost, origin },
            );
        }
    }
}

impl Scorer<'_> {
    /// [`Policy::score`] for the group's move to `to`.
    #[inline(always)]
    pub fn score(&self, to: Square) -> i32 {
        let (traits, board, us) = (self.traits, self.traits.board, self.traits.board.turn());
        let weight = |number: usize, value: usize| i32::from(self.weights[STARTS[number] + value]);
        let (mv, seen) = (self.group.model.onto(to), to.seen_by(us).index());
        let (is_safe, threats) = if self.is_exact {
            (usize::from(traits.is_safe(mv)), traits.threats(self.group.placed, to))
        } else {
            (usize::from(!self.lost.has(to)), 0)
        };
        let contest = 2 * usize::from(traits.theirs.has(to)) + usize::from(self.guarded.has(to));
        let by_our_king = traits.offset(to, board.king(us));
        let (sum, left) = if mv.is_drop() {
            (weight(1, seen) + weight(4, by_our_king) + weight(5, Square::OFFSETS / 2), contest)
        } else {
            (self.origin.0 + weight(5, traits.offset(to, mv.from())), self.origin.1)
        };
        sum + weight(0, seen)
            + weight(2, traits.offset(to, board.king(!us)))
            + weight(3, by_our_king)
            + weight(6, 2 * usize::from(mv.promotes()) + is_safe)
            + weight(7, 64 * is_safe + 32 * usize::from(self.checking.has(to)) + 4 * contest + left)
            + weight(8, traits.neighbour(to, us))
            + weight(9, traits.neighbour(to, !us))
            + weight(10, 2 * threats + is_safe)
    }
}

#[test]
fn the_groups_hold_every_quiet_move_with_the_policys_own_score() {
    let policy = Policy::load("".as_ref()).unwrap();
    for (board, _) in crate::board::tests::random_games(4, 200).concat() {
        let (checks, traits) = (Checks::new(&board), Traits::new(&board));
        let listed = |breadth| {
            let mut found = Vec::new();
            policy.for_quiets(&board, &checks, breadth, |group, scorer| {
                found.extend(group.targets.map(|to| (group.model.onto(to), scorer.score(to))));
            });
            found.sort_by_key(|(mv, _)| mv.bits());
            found
        };
        if !board.in_check() {
            let mut quiets = Vec::new();
            board.sensible_moves(|mv| quiets.extend((!board.is_noisy(mv)).then_some(mv)));
            quiets.sort_by_key(|mv| mv.bits());
            let scored: Vec<_> = quiets.iter().map(|&mv| (mv, policy.score(&traits, mv))).collect();
            assert_eq!(listed(Breadth::All), scored, "{}", board.to_sfen());
            let forcing = listed(Breadth::Forcing);
            let mut checking = quiets.iter().filter(|&&mv| checks.given_by(&board, mv));
            assert!(checking.all(|check| forcing.iter().any(|(mv, _)| mv == check)));
        }
    }
}
