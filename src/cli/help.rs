//! Help that shows what each command takes: commands grouped by job, and the common flags first.

use clap::{Arg, Command};

use crate::settings::{Feature, Kind};

const GROUPS: [(&str, &str); 8] = [
    ("Play", "match roundrobin gauntlet sprt swiss knockout wcsc run resume add"),
    ("Ask", "screen sweep scale bisect tune analyse review"),
    ("Results", "report serve rate standings stats calibrate"),
    ("Many runs", "list queue"),
    ("Games and books", "export import openings"),
    ("Other machines", "connect worker"),
    ("Engines", "check speed engine eval mate bench blend train"),
    ("Setup", "init completions man"),
];

/// What `-h` leaves to `--help`, in the commands that play.
const RARE: &str = "preset time-scale openings-order openings-start declaration draw-points margin watchdog \
    startup-timeout login-timeout listen own-books pin allow-hidden-options idle-engines sheet log-file \
    lease nats-replicas nats-keep priority alpha beta log max-moves scale-clocks keep-going profiles pv \
    hook-timeout gpus lang";

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub fn arrange(tachiai: Command) -> Command {
    let tachiai = tachiai.mut_subcommands(|command| {
        if command.get_name() == "train" {
            return command.mut_subcommands(|inner| {
                if inner.get_name() == "generate" { inner.mut_args(fit_to_generate) } else { inner }
            });
        }
        // `run` takes its format from a file, so any flag may apply.
        let kind = Kind::ALL.into_iter().find(|kind| kind.command() == command.get_name());
        let starts_a_run = kind.is_some() || command.get_name() == "run";
        if starts_a_run { command.mut_args(|flag| fit(flag, kind)) } else { command }
    });
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (title, names) in GROUPS {
        template += &format!("\n{title}:\n");
        for command in names.split(' ').filter_map(|name| tachiai.find_subcommand(name)) {
            template += &format!(
                "  {:12} {}\n",
                command.get_name(),
                command.get_about().unwrap_or_default()
            );
        }
    }
    tachiai.help_template(template + "\nOptions:\n{options}{after-help}")
}

/// `--tc` decides which of its two ways `train generate` takes, and so which flags it obeys.
fn fit_to_generate(flag: Arg) -> Arg {
    match flag.get_long() {
        None | Some("out" | "positions" | "format") => flag,
        Some("tc") => flag.help("The limit of each search: nodes=5000, depth=8, or a clock"),
        Some("openings") => flag.help(
            "A book of openings, `bundled` or startpos [default: with --tc, the bundled book]",
        ),
        Some("seed") => flag
            .help("Different seeds give different games [default: with --tc, a new one; else 1]"),
        Some("depth" | "nodes" | "keep-tactical" | "threads" | "eval-dir" | "option") => {
            flag.conflicts_with("tc")
        }
        Some("ponder") => flag.hide(true).requires("tc"),
        _ => fit(flag, Some(Kind::Generate)).requires("tc"),
    }
}

/// A hidden flag is still read, so that it can be refused with a reason.
fn fit(flag: Arg, kind: Option<Kind>) -> Arg {
    let name = flag.get_long().unwrap_or_default();
    let served: Vec<_> =
        Feature::ALL.into_iter().filter(|feature| feature.flags().contains(&name)).collect();
    let is_foreign = kind.is_some_and(|kind| {
        !served.is_empty() && !served.iter().any(|&feature| kind.takes(feature))
    });
    let is_rare = has(RARE, name) && !(kind == Some(Kind::Wcsc) && name == "time-scale")
        || name.starts_with("nats-")
        || !matches!(kind, Some(Kind::Sprt | Kind::Screen)) && served == [Feature::Sprt]
        || kind.is_none() && flag.get_help_heading() == Some("Question");
    let flag = match kind {
        Some(kind) => in_the_terms_of(kind, flag),
        None => flag,
    };
    match (is_foreign, is_rare) {
        (true, _) => flag.hide(true),
        (_, true) => {
            let order = flag.get_display_order();
            flag.hide_short_help(true).display_order(1000 + order)
        }
        _ => flag,
    }
}

/// Mends what the help of a shared flag would get wrong for one format.
fn in_the_terms_of(kind: Kind, flag: Arg) -> Arg {
    match flag.get_long() {
        Some("tc") if kind == Kind::Wcsc => {
            flag.help("Time control in seconds: 10+0.1, 600b10, nodes=20000 [default: wcsc]")
        }
        Some("games") if kind == Kind::Sweep => flag.help("Games in all [default: 4000]"),
        Some("games") if kind == Kind::Scale => flag.help("Games in all [default: 2000]"),
        Some("games") if kind == Kind::Tune => {
            flag.help("Games in all [default: 10000, or those of --pace]")
        }
        Some("games") if kind.is_study() => flag.help("The cap on games in all [default: 1000000]"),
        Some("pairing") if kind.takes(Feature::Adaptive) && !kind.takes(Feature::Best) => {
            let help = "Where the games go once `add` or --watch has brought more engines: even, or adaptive, to the least known ratings [default: even]";
            flag.help(help).hide_possible_values(true)
        }
        _ => flag,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn short_help(name: &str) -> String {
        let mut tachiai = crate::cli::command().term_width(100);
        tachiai.build();
        tachiai.find_subcommand_mut(name).unwrap().render_help().to_string()
    }

    #[test]
    fn every_command_is_in_a_group() {
        for command in
            crate::cli::command().get_subcommands().filter(|command| !command.is_hide_set())
        {
            assert!(
                GROUPS.iter().any(|group| has(group.1, command.get_name())),
                "{}",
                command.get_name()
            );
        }
    }

    #[test]
    fn the_help_of_sprt_fits_a_screen_and_lists_no_swiss_flag() {
        let help = short_help("sprt");
        assert!(
            help.lines().count() <= 60 && help.contains("--elo0") && !help.contains("--rounds"),
            "{help}"
        );
    }

    #[test]
    fn help_offers_only_what_its_format_does() {
        assert!(short_help("roundrobin").contains("best") && !short_help("match").contains("best"));
        assert!(!short_help("wcsc").contains("[default: 10+0.1]"));
    }

    #[cfg(feature = "cluster")]
    #[test]
    fn help_reads_as_it_did() {
        insta::assert_snapshot!("tachiai", crate::cli::command().term_width(100).render_help());
        for (title, names) in GROUPS {
            let pages: Vec<String> = names.split(' ').map(short_help).collect();
            insta::assert_snapshot!(
                title.to_lowercase().replace(' ', "_"),
                pages.join("\n--------\n")
            );
        }
    }
}
