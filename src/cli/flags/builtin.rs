//! The weights and options of a built-in that runs in this process.

use tachiai_core::experiment::EVALUATION_OPTIONS;
use tachiai_engines::{Builtin, Error};

#[derive(Debug, clap::Args)]
pub struct BuiltinFlags {
    /// The folder of the weights, as the USI option EvalDir [default: the built-in weights]
    #[arg(long, value_name = "DIR")]
    eval_dir: Option<String>,
    /// Set a USI option (repeatable)
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = name_and_value)]
    options: Vec<(String, String)>,
}

impl BuiltinFlags {
    pub fn is_empty(&self) -> bool {
        self.eval_dir.is_none() && self.options.is_empty()
    }

    /// Those that name no folder of weights.
    pub fn options(&self) -> impl Iterator<Item = &(String, String)> {
        self.options.iter().filter(|option| !EVALUATION_OPTIONS.contains(&option.0.as_str()))
    }

    pub fn engine(&self, kind: &str) -> Result<Builtin, Error> {
        let mut engine = Builtin::new(kind)?;
        if let Some(folder) = &self.eval_dir {
            engine.set_option("EvalDir", folder)?;
        }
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
