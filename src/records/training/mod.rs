//! Teacher data: positions with a move, a score and a result, in four formats.

mod encoder;
pub mod files;
mod format;
mod hcpe3;
mod layout;
mod pack;
pub mod reader;
pub mod recipe;
mod seen;
mod stretch;
pub mod survey;
mod unit;

pub use self::encoder::{Encoder, has_every_piece};
pub use self::format::DataFormat;
pub use self::layout::Layout;
pub use self::unit::ScoreUnit;
