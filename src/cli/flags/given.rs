//! Which flags were typed, for a command that must say which of them it cannot use.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

/// It adds no flag of its own. It must be a command's first field, since clap removes each flag that
/// it has read into an earlier one.
pub struct GivenFlags {
    ids: Vec<String>,
}

impl GivenFlags {
    /// The long names of those flags of `A` that were typed.
    pub fn of<A: Args>(&self) -> Vec<String> {
        let command = A::augment_args(Command::new("flags"));
        let given = command
            .get_arguments()
            .filter(|flag| self.ids.iter().any(|id| flag.get_id() == id.as_str()));
        given.filter_map(|flag| flag.get_long().map(str::to_owned)).collect()
    }
}

impl FromArgMatches for GivenFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let ids = matches.ids().map(|id| id.to_string());
        Ok(Self {
            ids: ids
                .filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine))
                .collect(),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl Args for GivenFlags {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
