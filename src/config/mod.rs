//! From flags and tournament files to a [`Plan`].
//!
//! Both are read into [`Settings`]. [`resolve`] then checks everything, tries each engine, and
//! returns the plan, so that nothing can be refused once games are being played.

pub mod engine_spec;
pub mod event;
pub mod git;
pub mod plan;
pub mod probe;
mod profile;
mod resolve;
pub mod settings;
pub mod stamp;
pub mod toml_file;
mod tuning;

pub use plan::{Format, Plan, Source};
pub use resolve::{Resolved, resolve};
pub use settings::Settings;
