//! Tables and lists: results, rounds, seeds and ratings. `table` reads them all.

mod cells;
mod columns;
mod layout;
pub mod rating_list;
mod reading;
pub mod results;
pub mod rounds;
pub mod seeds;
mod split;
mod table;
#[cfg(test)]
mod tests;

pub use self::cells::escape;
pub use self::columns::Columns;
pub use self::table::Source;
