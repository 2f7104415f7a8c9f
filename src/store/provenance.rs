//! What a run is, where it was played, and by what: its experiment, placements and segments.

use anyhow::{Context, Result};
use rusqlite::params;
use tachiai_core::experiment::{Amendment, Experiment, Location, Machine, Placement, Segment};

use super::{Store, plan};
use crate::books::Book;
use crate::os::now_ms;

/// One start or resume.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub segment: &'a Segment,
    pub placement: &'a Placement,
    pub book: &'a Book,
}

/// The counted games of one segment.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub games: u64,
    pub first_id: u64,
}

impl Store {
    /// With its amendments.
    pub fn experiment(&self) -> Result<Experiment> {
        self.in_transaction(|_| {
            if self.version()? == 1 {
                return Ok(self.first_version()?.0);
            }
            let mut experiment: Experiment = self
                .json("SELECT experiment FROM run", "the experiment")?
                .pop()
                .with_context(|| self.cannot_read("the experiment"))?;
            for amendment in self.json("SELECT json FROM amendments ORDER BY id", "an amendment")? {
                experiment.amend(amendment);
            }
            Ok(experiment)
        })
    }

    /// That of the last start or resume.
    pub fn placement(&self) -> Result<Placement> {
        if self.version()? == 1 {
            return Ok(self.first_version()?.1);
        }
        let last =
            self.json("SELECT placement FROM segments ORDER BY id DESC LIMIT 1", "the placement");
        let mut placement: Placement = last?.pop().unwrap_or_default();
        let joined = "SELECT location FROM amendments WHERE segment = (SELECT max(id) FROM segments) ORDER BY id";
        placement.engines.extend(self.json(joined, "an amendment")?);
        Ok(placement)
    }

    /// In order; the first is number 1. Imported games have none.
    pub fn segments(&self) -> Result<Vec<Segment>> {
        if self.version()? == 1 {
            return Ok(self.first_version()?.2.into_iter().collect());
        }
        let query =
            "SELECT started_ms, host, cpu, tachiai, build, engines FROM segments ORDER BY id";
        let mut segments = self.rows(query, "a segment", |row| {
            let machine = row.get::<_, Option<String>>(1)?.zip(row.get(2)?);
            Ok(Segment {
                started_ms: row.get(0)?,
                machine: machine.map(|(host, cpu)| Machine { host, cpu }),
                tachiai: row.get(3)?,
                build: row.get(4)?,
                engines: serde_json::from_str(row.get_ref(5)?.as_str()?)?,
            })
        })?;
        let query = "SELECT segment, json FROM amendments WHERE segment NOT NULL ORDER BY id";
        let joined = self.rows(query, "an amendment", |row| {
            Ok((row.get::<_, u32>(0)? as usize, serde_json::from_str(row.get_ref(1)?.as_str()?)?))
        });
        for (number, amendment) in joined? {
            if let (Some(segment), Amendment::Engine(engine)) =
                (segments.get_mut(number.wrapping_sub(1)), amendment)
            {
                segment.engines.push(engine.identity);
            }
        }
        Ok(segments)
    }

    /// By the segment's number. One without games is missing.
    pub fn spans(&self) -> Result<std::collections::HashMap<u32, Span>> {
        let segment = if self.version()? == 1 { "1" } else { "coalesce(segment, 0)" };
        let query =
            format!("SELECT {segment}, count(*), min(id) FROM games WHERE NOT surplus GROUP BY 1");
        let spans = self.rows(&query, "a segment", |row| {
            let number = |column| row.get(column).map(i64::unsigned_abs);
            Ok((row.get(0)?, Span { games: number(1)?, first_id: number(2)? }))
        });
        Ok(spans?.into_iter().collect())
    }

    /// Records a resume, and brings an older file up to date, all at once or not at all.
    pub fn resume(&self, amendments: &[Amendment], start: Start) -> Result<()> {
        self.write(|_| {
            self.migrate()?;
            self.add_segment(start)?;
            self.amend(amendments)
        })
    }

    /// Records an engine that joins the present segment, with any openings that the run now needs.
    pub fn join(
        &self,
        amendment: &Amendment,
        location: &Location,
        book: Option<&Book>,
    ) -> Result<()> {
        self.write(|_| {
        self.connection.execute(
            "INSERT INTO amendments (made_ms, json, segment, location) VALUES (?, ?, (SELECT max(id) FROM segments), ?)",
            params![now_ms(), serde_json::to_string(amendment)?, serde_json::to_string(location)?],
        )?;
        book.map(|book| self.add_openings(book)).transpose()?;
        self.describe()
    })
    }

    pub fn amend(&self, amendments: &[Amendment]) -> Result<()> {
        self.write(|_| {
            let mut insert =
                self.connection.prepare("INSERT INTO amendments (made_ms, json) VALUES (?, ?)")?;
            for amendment in amendments {
                insert.execute(params![now_ms(), serde_json::to_string(amendment)?])?;
            }
            self.describe()
        })
    }

    pub(super) fn write_run(&self, experiment: &Experiment, start: Option<Start>) -> Result<()> {
        self.connection.execute(
            "INSERT INTO run (plan, version, created_ms, experiment) VALUES ('', ?, ?, ?)",
            params![env!("CARGO_PKG_VERSION"), now_ms(), serde_json::to_string(experiment)?],
        )?;
        start.map(|start| self.add_segment(start)).transpose()?;
        self.describe()
    }

    fn migrate(&self) -> Result<()> {
        if self.version()? == 1 {
            tracing::info!(file = ?self.path, "migrating from schema version 1");
            let (experiment, placement, segment) = self.first_version()?;
            self.build_schema(1)?;
            self.connection
                .execute("UPDATE run SET experiment = ?", [serde_json::to_string(&experiment)?])?;
            if let Some(segment) = &segment {
                self.add_segment(Start { segment, placement: &placement, book: &Book::default() })?;
            }
        }
        self.build_schema(self.version()? as usize)
    }

    fn add_segment(&self, Start { segment, placement, book }: Start) -> Result<()> {
        let Segment { started_ms, machine, tachiai, build, engines } = segment;
        self.connection.execute(
            "INSERT INTO segments (started_ms, host, cpu, tachiai, build, engines, placement) VALUES (?, ?, ?, ?, ?, ?, ?)",
            params![
                started_ms,
                machine.as_ref().map(|machine| &machine.host),
                machine.as_ref().map(|machine| &machine.cpu),
                tachiai,
                build,
                serde_json::to_string(engines)?,
                serde_json::to_string(placement)?,
            ],
        )?;
        self.add_openings(book)
    }

    fn add_openings(&self, book: &Book) -> Result<()> {
        let mut insert =
            self.connection.prepare("INSERT OR IGNORE INTO openings (id, usi) VALUES (?, ?)")?;
        for (number, opening) in &book.openings {
            insert.execute(params![number, opening.to_usi()])?;
        }
        Ok(())
    }

    /// Writes what is kept only for people's own SQL: `run.plan`, and each engine as it entered.
    fn describe(&self) -> Result<()> {
        let (experiment, placement) = (self.experiment()?, self.placement()?);
        self.connection.execute(
            "UPDATE run SET plan = ?",
            [plan::write(&experiment, &placement)?.to_string()],
        )?;
        let mut insert = self.connection.prepare(
            "INSERT OR IGNORE INTO engines (id, name, id_name, id_author, program, sha256, git_commit, tc, options)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        )?;
        for (id, engine) in experiment.engines.iter().enumerate() {
            let program = placement.engines.get(id).and_then(|location| location.files.first());
            let options =
                engine.options.iter().map(|(name, value)| (name.clone(), value.as_str().into()));
            insert.execute(params![
                id as i64,
                engine.name,
                engine.identity.id_name,
                engine.identity.id_author,
                program.map(|file| file.path.to_string_lossy()),
                program.map(|file| &file.sha256),
                engine.commit,
                engine.tc.map(String::from),
                serde_json::Value::Object(options.collect()).to_string(),
            ])?;
        }
        Ok(())
    }

    /// Version 1 kept no history, so all its games are one segment.
    fn first_version(&self) -> Result<(Experiment, Placement, Option<Segment>)> {
        let runs = self.rows("SELECT plan, version, created_ms FROM run", "the plan", |row| {
            let (experiment, placement) = plan::read(row.get_ref(0)?.as_str()?)?;
            let segment = Segment {
                started_ms: row.get(2)?,
                tachiai: row.get(1)?,
                engines: experiment.engines.iter().map(|engine| engine.identity.clone()).collect(),
                ..Segment::default()
            };
            let was_played =
                experiment.engines.iter().any(|engine| engine.is_local() || engine.is_remote());
            Ok((experiment, placement, was_played.then_some(segment)))
        });
        runs?.pop().with_context(|| self.cannot_read("the plan"))
    }

    fn json<T: serde::de::DeserializeOwned>(&self, query: &str, what: &str) -> Result<Vec<T>> {
        self.rows(query, what, |row| Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?))
    }
}
