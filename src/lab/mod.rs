//! Many runs in one folder, which is their only state: the queue, the list, and their page.

pub mod catalog;
pub mod listing;
pub mod queue;
pub mod ratings;
pub mod search;
pub mod site;
pub mod summary;
