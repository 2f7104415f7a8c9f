//! Makes an example's command cheap, and leaves the rest of it as it is written.

const PLAYING: &str =
    "match roundrobin gauntlet sprt swiss knockout wcsc run tune screen sweep scale bisect";

/// The value that a flag gets in any command that gives it.
const SIZES: [(&str, &str); 9] = [
    ("--tc", "nodes=50"),
    ("--then", "nodes=60"),
    ("--games", "4"),
    ("--fill", "4"),
    ("--simulate", "20"),
    ("--positions", "1000"),
    ("--count", "5"),
    ("--seconds", "0.1"),
    ("--listen", "127.0.0.1:0"),
];

/// The flags that a command gets unless it has them, since its defaults are costly.
const DEFAULTS: [(&str, &str); 7] = [
    ("analyse review", "--tc nodes=50 --each option.USI_Hash=1"),
    (
        "match roundrobin gauntlet sprt knockout tune screen sweep scale bisect",
        "--tc nodes=50 --games 2",
    ),
    ("run swiss", "--tc nodes=50"),
    ("wcsc", "--tc nodes=50 --max-moves 12"),
    ("speed", "--depth 2 --nodes 50"),
    ("generate", "--depth 1"),
    ("serve", "--listen 0"),
];

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Whether it starts a run. A simulation of the WCSC plays nothing.
pub fn plays(arguments: &[String]) -> bool {
    has(PLAYING, &arguments[0]) && !arguments.iter().any(|word| has("--simulate --field", word))
}

pub fn cheapen(arguments: &[String]) -> Vec<String> {
    let mut words = arguments.to_vec();
    let command = &*arguments[usize::from(arguments[0] == "train")];
    if command == "stats" {
        return words;
    }
    for (flag, size) in SIZES {
        if let Some(index) = words.iter().position(|word| word == flag) {
            words[index + 1] = size.to_owned();
        }
    }
    if arguments.iter().any(|word| word == "grow") {
        words.iter_mut().filter(|word| *word == "1000").for_each(|word| *word = "10".to_owned());
    }
    if words.iter().any(|word| word == "--field") && !words.iter().any(|word| word == "--simulate")
    {
        words.push("--simulate=20".to_owned());
    }
    // A guest needs a clock, and nobody logs in.
    if words.iter().any(|word| word.starts_with("csa:")) {
        words
            .iter_mut()
            .filter(|word| *word == "nodes=50")
            .for_each(|word| *word = "60".to_owned());
    }
    // The usual port is left to others.
    words.iter_mut().filter(|word| *word == "--serve").for_each(|word| word.push_str("=0"));
    let is_a_run = command == "generate" && words.iter().any(|word| word == "--tc");
    let applies =
        |commands| has(commands, command) && has(PLAYING, command) == plays(arguments) && !is_a_run;
    for (_, defaults) in DEFAULTS.iter().filter(|(commands, _)| applies(commands)) {
        for pair in defaults.split(' ').collect::<Vec<_>>().chunks(2) {
            if !words.iter().any(|word| word == pair[0]) {
                words.extend(pair.iter().map(|&word| word.to_owned()));
            }
        }
    }
    words
}
