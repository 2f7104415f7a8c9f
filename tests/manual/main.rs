//! The manual, as a test. docs/manual-test.md says how it works.

#[cfg(unix)]
mod cheap;
#[cfg(unix)]
mod examples;
mod flags;
mod inventions;
mod markdown;
mod names;
mod notes;
mod outputs;
#[cfg(unix)]
mod reader;
mod reference;
mod schemas;
#[path = "../support/mod.rs"]
mod support;
