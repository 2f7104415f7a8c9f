//! From SFENs and rsshogi's positions to boards, refusing what no game could reach.

use rsshogi::board::Position;
use rsshogi::types as rs;

use super::{Bitboard, Board, Color, Hand, Kind, PIECE_VALUES, Piece, Square, TURN_KEY};

/// A position that cannot be read, or cannot be played from.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PositionError(pub(crate) String);

impl Board {
    pub fn start() -> Self {
        Self::from_sfen(rsshogi::board::STARTPOS_SFEN).expect("the initial position is valid")
    }

    pub fn from_sfen(sfen: &str) -> Result<Self, PositionError> {
        let position = Position::from_sfen(sfen)
            .map_err(|cause| PositionError(format!("not an SFEN ({cause})")))?;
        Self::from_position(&position)
    }

    pub fn from_position(position: &Position) -> Result<Self, PositionError> {
        let color_of = |color| if color == rs::Color::BLACK { Color::Black } else { Color::White };
        let mut setup = Setup::default();
        for square in position.pieces().iter() {
            let piece = position.piece_on(square);
            let kind = Kind::new(piece.piece_type().to_index());
            setup.put(Piece::new(color_of(piece.color()), kind), Square::new(square.to_index()));
        }
        for color in rs::Color::iter() {
            for piece in rs::HandPiece::iter() {
                for _ in 0..position.hand(color).count(piece) {
                    setup.give(color_of(color), Kind::new(piece.to_piece_type().to_index()));
                }
            }
        }
        setup.finish(color_of(position.turn()), u32::from(position.game_ply()).saturating_sub(1))
    }
}

/// A board being set up.
struct Setup {
    board: Board,
    /// Pieces placed, by unpromoted kind; kings at 0.
    counts: [usize; 8],
}

impl Default for Setup {
    fn default() -> Self {
        let board = Board {
            by_color: [Bitboard::EMPTY; 2],
            by_movement: [Bitboard::EMPTY; 8],
            checkers: Bitboard::EMPTY,
            pinned: Bitboard::EMPTY,
            hands: [Hand::default(); 2],
            board_key: 0,
            hand_key: 0,
            material: 0,
            ply: 0,
            squares: [Piece::NONE; Square::COUNT],
            kings: [Square::new(0); 2],
            turn: Color::Black,
        };
        Self { board, counts: [0; 8] }
    }
}

impl Setup {
    fn put(&mut self, piece: Piece, square: Square) {
        self.board.put(piece, square);
        self.count(piece.color(), piece.kind());
    }

    fn give(&mut self, color: Color, kind: Kind) {
        self.board.add_to_hand(color, kind);
        self.count(color, kind);
    }

    fn count(&mut self, color: Color, kind: Kind) {
        self.counts[kind.demoted().index()] += 1;
        self.board.material += color.sign() * PIECE_VALUES[kind.index()];
    }

    fn finish(self, turn: Color, ply: u32) -> Result<Board, PositionError> {
        let Self { mut board, counts } = self;
        let refuse = |why: &str| Err(PositionError(format!("impossible position: {why}")));
        let has_king = |color| board.at(board.king(color)) == Piece::new(color, Kind::KING);
        if counts[0] != 2 || !Color::BOTH.into_iter().all(has_king) {
            return refuse("each side needs exactly one king");
        }
        if let Some(kind) = Kind::IN_HAND.into_iter().find(|k| counts[k.index()] > k.in_a_set()) {
            return refuse(&format!("more than {} of {}", kind.in_a_set(), kind.letter()));
        }
        for color in Color::BOTH {
            let own = |kind| board.moving_like(kind) & board.side(color);
            let stuck = ((own(Kind::PAWN) | own(Kind::LANCE)) & Bitboard::far_ranks(color, 1))
                | (own(Kind::KNIGHT) & Bitboard::far_ranks(color, 2));
            if stuck.is_some() {
                return refuse(&format!("the piece on {} could never move", stuck.first()));
            }
            let files = own(Kind::PAWN).fold(0u32, |files, pawn| files | 1 << pawn.file());
            if files.count_ones() as i32 != own(Kind::PAWN).len() {
                return refuse("two pawns of one side on a file");
            }
        }
        if board.attackers(turn, board.king(!turn), board.occupied()).is_some() {
            return refuse("the side that is not to move is in check");
        }
        if turn == Color::White {
            board.board_key ^= TURN_KEY;
        }
        (board.turn, board.ply) = (turn, ply);
        board.find_checks_and_pins();
        Ok(board)
    }
}
