//! The values of a sweep: of an option, or mixes of two evaluations.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use tachiai_core::experiment::Format;
use tachiai_core::experiment::study::SweepPlan;
use tachiai_engines::tools::{mix_kppt, mix_nnue};

use super::Layout;
use crate::notice;
use crate::prepare::probe::Probed;
use crate::settings::Settings;
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::settings::study::Values;
use crate::usi::options::Kind;

const MIX: &str = "mix";
const USUAL_MIXES: &str = "0..100:10";
const FOLDER_OPTION: &str = "EvalDir";
const NET: &str = "nn.bin";

/// The base joins only to be the opponent of `--confirm`. For a blend it has the first evaluation.
pub fn lay_out(settings: &mut Settings, builds: &Path) -> Result<Layout> {
    let mut base = settings.engines.remove(0);
    let (plan, option, values) = match (settings.study.vary.clone(), &settings.study.blend) {
        (Some(Values { option: Some(option), values }), None) => {
            let sent = values.iter().map(f64::to_string).collect();
            (SweepPlan { option: option.clone(), values, is_open: [true; 2] }, option, sent)
        }
        (vary, Some(folders)) => {
            let Values { option, values } = vary.map_or_else(|| USUAL_MIXES.parse(), Ok)?;
            ensure!(
                option.is_none_or(|name| name == MIX)
                    && values.iter().all(|value| (0.0..=100.0).contains(value)),
                "with --blend, --vary gives the second evaluation's percentages\n  help: write --vary 0..100:25"
            );
            let mix = |&percent: &f64| mix(folders, percent, builds);
            let sent: Vec<String> = values.iter().map(mix).collect::<Result<_>>()?;
            if settings.study.confirm == Some(true) {
                set_pair(&mut base.options, FOLDER_OPTION, &mix(&0.0)?);
            }
            let is_open = [!values.contains(&0.0), !values.contains(&100.0)];
            (SweepPlan { option: MIX.to_owned(), values, is_open }, FOLDER_OPTION.to_owned(), sent)
        }
        _ => bail!(
            "there is nothing to sweep\n  help: name an option and its values, as in --vary FV_SCALE=16..40, or give --blend DIR1 DIR2"
        ),
    };
    for (at, sent) in values.iter().enumerate() {
        let name = Some(format!("{}={}", plan.option, plan.values[at]));
        let options = vec![(option.clone(), sent.clone())];
        settings.engines.push(
            EngineSpec { name, options, variant: Some(at), ..EngineSpec::default() }
                .on_top_of(&base),
        );
    }
    base.name.get_or_insert("base".to_owned());
    settings.engines.extend((settings.study.confirm == Some(true)).then_some(base));
    Ok(Format::Sweep(plan).into())
}

/// There is no use in looking beyond the range that the engine declares.
pub fn close_ends(plan: &mut SweepPlan, engine: &Probed) {
    if let Some(&Kind::Spin { min, max }) =
        engine.handshake.option(&plan.option).map(|option| &option.kind)
    {
        plan.is_open = [min, max].map(|end| !plan.values.contains(&(end as f64)));
    }
}

/// Returns the folder of the mix.
fn mix(folders: &[PathBuf], percent: f64, builds: &Path) -> Result<String> {
    let [first, second] = folders else { bail!("blend takes two folders, not {}", folders.len()) };
    let out = std::path::absolute(builds.join(format!("{MIX}-{percent}")))?;
    let name = out.to_string_lossy().into_owned();
    if out.exists() {
        return Ok(name);
    }
    let own = [first, second].into_iter().filter(|folder| *folder != Path::new("builtin"));
    let own: Vec<&PathBuf> = own.collect();
    ensure!(!own.is_empty(), "--blend needs a folder beside `builtin`");
    if let Some(folder) = own.iter().find(|folder| !folder.is_dir()) {
        bail!(
            "--blend: {} is not a folder\n  help: name the folders that hold the evaluations",
            folder.display()
        );
    }
    notice::status(format!("mixing {percent}% of {}", second.display()));
    let weights =
        |folder: &PathBuf| if own.contains(&folder) { folder.clone() } else { PathBuf::new() };
    let parts = [(weights(first), 100.0 - percent), (weights(second), percent)];
    if own.iter().any(|folder| folder.join(NET).is_file()) {
        mix_nnue(&parts, &out)?
    } else {
        mix_kppt(&parts, &out)?
    }
    Ok(name)
}
