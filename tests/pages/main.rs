//! The report page and the live page, in a real browser.

mod address;
mod browser;
mod folder;
mod live;
mod report;
mod sections;
mod states;
#[path = "../support/mod.rs"]
mod support;
mod updates;

/// Of 40 characters, and like its fellows until the end.
fn long_name(number: usize) -> String {
    format!("suisho-halfkp-1024x2-8-32-lr001-epoch{number:03}")
}

/// The JSON in a saved page.
fn figures(page: &str) -> serde_json::Value {
    let (_, rest) = page.split_once("id=\"figures\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// Writes `kings.sfen`: 4,608 openings, in each of which a scripted engine's moves are legal.
fn write_book(sandbox: &support::Sandbox) {
    let opening = |number: usize| {
        let counts = [number % 4, number / 4 % 4, number / 16 % 4, number / 64 % 4, number / 256];
        let piece = |(count, kind): (&usize, char)| match count {
            0 => kind.to_string(),
            _ => format!("{}{kind}", count + 1),
        };
        let hand: String = counts.iter().zip("GSNLP".chars()).map(piece).collect();
        format!("sfen 4k4/9/9/9/9/9/9/9/4K4 b {hand} 1\n")
    };
    sandbox.write("kings.sfen", (0..4608).map(opening).collect::<String>());
}

/// Saves what `command` prints as a page, and returns its URL.
fn save_page(sandbox: &support::Sandbox, name: &str, command: &str) -> String {
    sandbox.write(name, sandbox.run(command, &[]).expect(0).stdout);
    format!("file://{}", sandbox.path(name).display())
}
