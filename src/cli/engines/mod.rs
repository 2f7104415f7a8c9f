//! The subcommands that run the built-in engines and their tools.

mod engine;

use clap::builder::PossibleValuesParser;
use tachiai_engines::{Builtin, Error, KINDS};

#[derive(Debug, clap::Subcommand)]
pub enum EngineCommand {
    Engine(engine::Args),
}

impl EngineCommand {
    pub fn run(self) -> anyhow::Result<()> {
        let outcome = match self {
            Self::Engine(args) => args.run(),
        };
        // The caller knows a closed pipe by its `io::Error`.
        outcome.map_err(|error| match error.downcast() {
            Ok(Error::Io(error)) => error.into(),
            Ok(error) => error.into(),
            Err(error) => error,
        })
    }
}

/// A built-in engine and its settings.
#[derive(Debug, clap::Args)]
struct EngineArgs {
    /// The built-in engine
    #[arg(value_parser = PossibleValuesParser::new(KINDS))]
    kind: String,
    /// Set a USI option (repeatable)
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = name_and_value)]
    options: Vec<(String, String)>,
}

impl EngineArgs {
    fn builtin(&self) -> Result<Builtin, Error> {
        let mut engine = Builtin::new(&self.kind)?;
        for (name, value) in &self.options {
            engine.set_option(name, value)?;
        }
        Ok(engine)
    }
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}
