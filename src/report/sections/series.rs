//! The versions that wildcards brought, in order. The page charts them.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::Finding;

use super::Section;
use crate::report::View;
use crate::report::document::Block;
use crate::report::source::Source;
use crate::text::natural_key;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Series {
    pub name: String,
    /// The players' names, the oldest first.
    pub versions: Vec<String>,
}

impl Section for Vec<Series> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let mut all: BTreeMap<&String, Vec<String>> = BTreeMap::new();
        for engine in source.run.iter().flat_map(|run| &run.experiment.engines) {
            if let Some(series) = &engine.series {
                all.entry(series).or_default().push(engine.name.clone());
            }
        }
        all.values_mut().for_each(|names| names.sort_by_cached_key(|name| natural_key(name)));
        Ok(all
            .into_iter()
            .map(|(name, versions)| Series { name: name.clone(), versions })
            .collect())
    }

    /// The ranking has their figures.
    fn blocks(&self, _: View) -> Vec<Block> {
        Vec::new()
    }
}
