//! The manual, as a test. docs/manual-test.md says how it works.

#[cfg(unix)]
mod cheap;
mod contents;
#[cfg(unix)]
mod examples;
#[cfg(unix)]
mod exceptions;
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
mod translations;
