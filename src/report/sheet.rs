//! Tables as CSV, with the columns of the JSON report.

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::Report;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum Sheet {
    #[default]
    Players,
    Pairings,
}

impl Report {
    pub fn as_csv(&self, sheet: Sheet) -> Result<Vec<u8>> {
        match sheet {
            Sheet::Players => write(
                &self.figures.players,
                "name games wins draws losses score elo elo_low elo_high group p_best label",
            ),
            Sheet::Pairings => write(
                &self.figures.pairings,
                "a b wins draws losses pentanomial score score_low score_high elo elo_low elo_high los",
            ),
        }
    }
}

/// `columns` names the fields to write, with spaces between them. `a.b` is a field of a field.
pub fn write(rows: &[impl Serialize], columns: &str) -> Result<Vec<u8>> {
    // This quotes a name with a `#`, which could pass for a comment.
    let mut writer = csv::WriterBuilder::new().comment(Some(b'#')).from_writer(Vec::new());
    writer.write_record(columns.split(' '))?;
    for row in rows {
        let row = serde_json::to_value(row)?;
        let field = |column: &str| cell(column.split('.').fold(&row, |part, name| &part[name]));
        writer.write_record(columns.split(' ').map(field))?;
    }
    Ok(writer.into_inner()?)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => crate::sheets::escape(text).into_owned(),
        other => other.to_string(),
    }
}
