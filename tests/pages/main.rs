//! The report page and the live page, in a real browser.

mod address;
mod browser;
mod folder;
mod live;
mod report;
mod review;
mod sections;
mod states;
#[path = "../support/mod.rs"]
mod support;
mod updates;

use support::write_book;

/// Of 40 characters, and like its fellows until the end.
fn long_name(number: usize) -> String {
    format!("suisho-halfkp-1024x2-8-32-lr001-epoch{number:03}")
}

/// The JSON in a saved page.
fn figures(page: &str) -> serde_json::Value {
    let (_, rest) = page.split_once("id=\"figures\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// Saves what `command` prints as a page, and returns its URL.
fn save_page(sandbox: &support::Sandbox, name: &str, command: &str) -> String {
    sandbox.write(name, sandbox.run(command, &[]).expect(0).stdout);
    format!("file://{}", sandbox.path(name).display())
}
