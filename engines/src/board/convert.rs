//! From SFENs and rsshogi's positions to boards, refusing what no game could reach.

use rsshogi::board::{PackedSfen, PackedSfenSink, Position};
use rsshogi::types as rs;

use super::{Bitboard, Board, Color, Hand, Kind, PIECE_VALUES, Piece, Square, TURN_KEY};

const ONE_KING_EACH: &str = "each side needs exactly one king";

/// A position that cannot be read, or cannot be played from.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PositionError(pub(crate) String);

impl Board {
    pub fn start() -> Self {
        Self::from_sfen(rsshogi::board::STARTPOS_SFEN).expect("the initial position is valid")
    }

    pub fn from_sfen(sfen: &str) -> Result<Self, PositionError> {
        Self::problem_from_sfen(sfen)?.with_both_kings()
    }

    pub fn problem_from_sfen(sfen: &str) -> Result<Self, PositionError> {
        let position = Position::from_sfen(sfen)
            .map_err(|cause| PositionError(format!("not an SFEN ({cause})")))?;
        Self::problem_from_position(&position)
    }

    pub fn from_position(position: &Position) -> Result<Self, PositionError> {
        Self::problem_from_position(position)?.with_both_kings()
    }

    pub fn with_both_kings(self) -> Result<Self, PositionError> {
        if self.is_problem() {
            Err(PositionError(format!("impossible position: {ONE_KING_EACH}")))
        } else {
            Ok(self)
        }
    }

    /// The side to move may lack its king. Only the mate search can use such a board.
    pub fn problem_from_position(position: &Position) -> Result<Self, PositionError> {
        let mut setup = Setup::default();
        for square in position.pieces().iter() {
            setup.set_piece(square, position.piece_on(square));
        }
        for color in rs::Color::iter() {
            for piece in rs::HandPiece::iter() {
                for _ in 0..position.hand(color).count(piece) {
                    setup.add_hand_piece(color, piece);
                }
            }
        }
        setup.finish(Color::from(position.turn()), u32::from(position.game_ply()).saturating_sub(1))
    }

    pub fn to_sfen(&self) -> String {
        let letter = |color, kind: Kind| {
            if color == Color::Black { kind.letter() } else { kind.letter().to_ascii_lowercase() }
        };
        let cell = |square: Square| match self.at(square) {
            Piece::NONE => "1".to_owned(),
            piece if piece.kind().index() > Kind::KING.index() => {
                format!("+{}", letter(piece.color(), piece.kind()))
            }
            piece => letter(piece.color(), piece.kind()).to_string(),
        };
        let row = |rank: usize| {
            (0..9).rev().map(|file| cell(Square::new(9 * file + rank))).collect::<String>()
        };
        let squares = (0..9).map(row).collect::<Vec<_>>().join("/");
        let squares = (2..=9)
            .rev()
            .fold(squares, |text, run| text.replace(&"1".repeat(run), &run.to_string()));
        let mut hands = String::new();
        for color in Color::BOTH {
            for kind in [
                Kind::ROOK,
                Kind::BISHOP,
                Kind::GOLD,
                Kind::SILVER,
                Kind::KNIGHT,
                Kind::LANCE,
                Kind::PAWN,
            ] {
                match self.hand(color).count(kind) {
                    0 => {}
                    1 => hands.push(letter(color, kind)),
                    count => hands += &format!("{count}{}", letter(color, kind)),
                }
            }
        }
        let (turn, hands) =
            (["b", "w"][self.turn.index()], if hands.is_empty() { "-" } else { &hands });
        format!("{squares} {turn} {hands} {}", self.ply + 1)
    }

    /// Decodes the position of a psv record, reflected left to right if `mirror` is set.
    pub fn from_packed(packed: [u8; 32], mirror: bool) -> Result<Self, PositionError> {
        let mut setup = Setup::default();
        PackedSfen::from_bytes(packed)
            .decode_into(mirror, &mut setup)
            .map_err(|cause| PositionError(format!("not a packed position ({cause})")))?;
        let turn = setup.board.turn;
        setup.finish(turn, 0)?.with_both_kings()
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

impl From<rs::Color> for Color {
    #[inline]
    fn from(color: rs::Color) -> Self {
        if color == rs::Color::BLACK { Self::Black } else { Self::White }
    }
}

impl PackedSfenSink for Setup {
    fn reset(&mut self, turn: rs::Color) {
        self.board.turn = Color::from(turn);
    }

    fn set_piece(&mut self, square: rs::Square, piece: rs::Piece) {
        let (color, kind) = (Color::from(piece.color()), Kind::new(piece.piece_type().to_index()));
        self.board.put(Piece::new(color, kind), Square::new(square.to_index()));
        self.count(color, kind);
    }

    fn add_hand_piece(&mut self, color: rs::Color, piece: rs::HandPiece) {
        let (color, kind) = (Color::from(color), Kind::new(piece.to_piece_type().to_index()));
        self.board.add_to_hand(color, kind);
        self.count(color, kind);
    }
}

impl Setup {
    fn count(&mut self, color: Color, kind: Kind) {
        self.counts[kind.demoted().index()] += 1;
        self.board.material += color.sign() * PIECE_VALUES[kind.index()];
    }

    fn finish(self, turn: Color, ply: u32) -> Result<Board, PositionError> {
        let Self { mut board, counts } = self;
        let refuse = |why: &str| Err(PositionError(format!("impossible position: {why}")));
        let has_king = |color| board.at(board.king(color)) == Piece::new(color, Kind::KING);
        if !has_king(!turn) || counts[0] != 1 + usize::from(has_king(turn)) {
            return refuse(ONE_KING_EACH);
        }
        if counts[0] == 1 {
            board.kings = [board.king(!turn); 2];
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
