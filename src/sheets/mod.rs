//! Tables and lists: results, rounds, seeds and ratings.

pub mod rating_list;
pub mod results;
pub mod rounds;
