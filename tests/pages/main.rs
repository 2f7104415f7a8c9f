//! The report page and the live page, in a real browser.

mod browser;
mod folder;
mod live;
mod report;
#[path = "../support/mod.rs"]
mod support;

/// Saves what `command` prints as a page, and returns its URL.
fn save_page(sandbox: &support::Sandbox, name: &str, command: &str) -> String {
    sandbox.write(name, sandbox.run(command, &[]).expect(0).stdout);
    format!("file://{}", sandbox.path(name).display())
}
