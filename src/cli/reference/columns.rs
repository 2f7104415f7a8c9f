//! columns.md: the tables and views of a run's database.

use rusqlite::{Connection, Row};

use super::markdown::{table, title};
use crate::store::MIGRATIONS;

fn pairs(database: &Connection, query: &str) -> Vec<(String, String)> {
    let pair = |row: &Row| Ok((row.get(0)?, row.get(1)?));
    database.prepare(query).unwrap().query_map([], pair).unwrap().map(Result::unwrap).collect()
}

pub fn page() -> String {
    let database = Connection::open_in_memory().unwrap();
    database.execute_batch(&MIGRATIONS.concat()).unwrap();
    let mut page = title(
        "Tables and views",
        "Every column of `run.sqlite`. [The run's database](../database.md) says what they mean.",
    );
    let tables = "SELECT name, type FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY 1";
    for (name, kind) in pairs(&database, tables) {
        let columns = format!(
            "SELECT name, type || iif(pk, ' PRIMARY KEY', iif(\"notnull\", ' NOT NULL', '')) \
             FROM pragma_table_info('{name}')"
        );
        // SQLite guesses at the types of a view's columns, so they are left out.
        let rows = pairs(&database, &columns).into_iter().map(|(column, declared)| {
            [format!("`{column}`"), if kind == "view" { "Computed".into() } else { declared }]
        });
        page += &format!("\n## `{name}`\n{}", table(["Column", "Type"], rows));
    }
    page
}
