//! Averages weight files into a new standard one.

use std::path::{Path, PathBuf};

use super::kppt::Weights;
use super::kppt::tables::{self, Part};
use super::nnue::{Network, file, scale};
use crate::Error;
use crate::files::{self, InFile};
use crate::simd::Simd;

/// Nets that were trained from different random weights are about orthogonal. Their units do not
/// correspond, so their mean is noise.
const LEAST_KINSHIP: f64 = 0.3;

/// A folder of weights (empty for the built-in ones), and its part in the mix.
pub type Ingredient = (PathBuf, f64);

fn shares(ingredients: &[Ingredient]) -> Result<Vec<f64>, Error> {
    let total: f64 = ingredients.iter().map(|(_, part)| part).sum();
    if !total.is_normal() || ingredients.iter().any(|(_, part)| *part < 0.0) {
        return Err(Error::Setting("the ratios must be 0 or more, and not all 0".into()));
    }
    ingredients.iter().try_for_each(|(folder, _)| scale::check_alike(&ingredients[0].0, folder))?;
    Ok(ingredients.iter().map(|(_, part)| part / total).collect())
}

pub fn mix_kppt(ingredients: &[Ingredient], out: &Path) -> Result<(), Error> {
    files::refuse_existing(&out.join(Part::Kpp.file_name()))?;
    let shares = shares(ingredients)?;
    let sources = ingredients.iter().map(|(folder, _)| Weights::load(folder));
    let sources = sources.collect::<Result<Vec<_>, _>>()?;
    scale::carry(&ingredients[0].0, out, None)?;
    let is_plain_export = sources.len() == 1;
    let (simd, mut sums) = (Simd::best(), Vec::new());
    tables::write(out, sources.iter().any(Weights::has_kpp_turn_term), |part, row, entries| {
        simd.run(
            #[inline(always)]
            |_| {
                if is_plain_export {
                    return sources[0].read_row(part, row, entries);
                }
                sums.clear();
                sums.resize(2 * entries.len(), 0.0);
                for (source, share) in sources.iter().zip(&shares) {
                    source.read_row(part, row, entries);
                    for (sum, &term) in sums.iter_mut().zip(entries.as_flattened()) {
                        *sum += share * f64::from(term);
                    }
                }
                for (term, sum) in entries.as_flattened_mut().iter_mut().zip(&sums) {
                    *term = sum.round_ties_even() as i32;
                }
            },
        );
    })
}

pub fn mix_nnue(ingredients: &[Ingredient], out: &Path) -> Result<(), Error> {
    files::refuse_existing(&out.join(file::STANDARD_NAME))?;
    let shares = shares(ingredients)?;
    let nets = ingredients.iter().map(|(folder, _)| Network::load(folder));
    let nets = nets.collect::<Result<Vec<_>, _>>()?;
    for (net, (folder, _)) in nets.iter().zip(ingredients) {
        let problem = if net.shape != nets[0].shape {
            format!("expected a {} net like the first, found {}", nets[0].shape, net.shape)
        } else if kinship(net, &nets[0]) < LEAST_KINSHIP {
            "this net shares no ancestor with the first, so their mean would be noise".into()
        } else {
            continue;
        };
        let name =
            if folder.as_os_str().is_empty() { Path::new("the built-in net") } else { folder };
        return Err(format!("{problem}; the engine `blend` can mix any two")).in_file(name);
    }

    let mean = |of: &dyn Fn(&Network) -> i32| {
        nets.iter().zip(&shares).map(|(net, share)| share * f64::from(of(net))).sum::<f64>().round()
            as i32
    };
    let mut mixed = Network::zeroed(nets[0].shape)?;
    for (index, word) in
        bytemuck::cast_slice_mut::<_, i16>(&mut mixed.transformer.bias).iter_mut().enumerate()
    {
        *word =
            mean(&|net| bytemuck::cast_slice::<_, i16>(&net.transformer.bias)[index].into()) as i16;
    }
    for (index, word) in
        bytemuck::cast_slice_mut::<_, i16>(&mut mixed.transformer.rows).iter_mut().enumerate()
    {
        *word =
            mean(&|net| bytemuck::cast_slice::<_, i16>(&net.transformer.rows)[index].into()) as i16;
    }
    for (index, layer) in mixed.layers.iter_mut().enumerate() {
        for output in 0..layer.outputs {
            layer.biases[output] = mean(&|net| net.layers[index].biases[output]);
            for input in 0..layer.inputs {
                let weight = mean(&|net| net.layers[index].weight(output, input).into());
                layer.set_weight(output, input, weight as i8);
            }
        }
    }
    scale::carry(&ingredients[0].0, out, None)?;
    mixed.save(out)
}

/// The cosine between the first dense layers of two nets of one shape.
fn kinship(a: &Network, b: &Network) -> f64 {
    let dot = |a: &Network, b: &Network| {
        let (a, b) = (&a.layers[0], &b.layers[0]);
        let places =
            (0..a.outputs).flat_map(|output| (0..a.inputs).map(move |input| (output, input)));
        places.map(|(o, i)| f64::from(a.weight(o, i)) * f64::from(b.weight(o, i))).sum::<f64>()
    };
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}
