//! An ONNX file: checked against dlshogi's form, and run by tract.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use tract_onnx::pb::tensor_proto::{DataLocation, DataType};
use tract_onnx::pb::tensor_shape_proto::dimension;
use tract_onnx::pb::{GraphProto, TensorProto, ValueInfoProto, type_proto};
use tract_onnx::prelude::*;
use tract_onnx::tract_core::internal::{bail, ensure, format_err};

use super::planes::{BOARD_PLANES, HAND_PLANES, LABELS, Plane, Planes};
use super::{Network, Output};
use crate::Error;
use crate::board::BENCH_POSITIONS;
use crate::board::Board;
use crate::files::{self, InFile};

/// The limit of the format itself.
const LARGEST_FILE: usize = 2 << 30;
const INPUTS: [(&str, usize); 2] = [("input1", BOARD_PLANES), ("input2", HAND_PLANES)];
const OUTPUTS: [&str; 2] = ["output_policy", "output_value"];
const DIVERGED: &str = "the training has diverged, so take an earlier checkpoint";

pub struct Model {
    path: PathBuf,
    plan: Arc<TypedRunnableModel>,
    /// The most positions that one run takes.
    rows: usize,
}

impl Model {
    /// Also values a few positions, so that a wrong output is found before any game.
    pub fn load(path: &Path, wants_batches: bool) -> Result<Self, Error> {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        if !path.exists() {
            return Err("there is no such file; set DNN_Model to an ONNX model").in_file(&path);
        }
        let bytes = files::map(&path)?;
        let (plan, rows) = attempt(&path, || compile(&bytes, wants_batches))?;
        let (model, mut planes) = (Self { path, plan, rows }, Planes::default());
        for sfen in BENCH_POSITIONS {
            planes.push(&Board::from_sfen(sfen)?);
        }
        model.run(&planes).map(|_| model)
    }

    fn run_rows(
        &self,
        boards: &[[Plane; BOARD_PLANES]],
        hands: &[[Plane; HAND_PLANES]],
    ) -> TractResult<Vec<Output>> {
        let outputs = self.plan.run(tvec![tensor(boards)?, tensor(hands)?])?;
        let logits = numbers(&outputs[0], OUTPUTS[0], [boards.len(), LABELS])?;
        let chances = numbers(&outputs[1], OUTPUTS[1], [boards.len(), 1])?;
        if let Some(value) = chances.iter().find(|chance| !(0.0..=1.0).contains(*chance)) {
            bail!("`output_value` gave {value}, which is no win rate; export it after its sigmoid");
        }
        let output = |(logits, &chance): (&[f32], _)| Output { logits: logits.into(), chance };
        Ok(logits.chunks(LABELS).zip(chances).map(output).collect())
    }
}

impl Network for Model {
    fn run(&self, planes: &Planes) -> Result<Vec<Output>, Error> {
        let mut outputs = Vec::new();
        for (boards, hands) in planes.boards.chunks(self.rows).zip(planes.hands.chunks(self.rows)) {
            outputs.extend(attempt(&self.path, || self.run_rows(boards, hands))?);
        }
        Ok(outputs)
    }
}

/// Gives a failure one line, as USI needs. tract panics on some damaged models.
fn attempt<T>(path: &Path, work: impl FnOnce() -> TractResult<T>) -> Result<T, Error> {
    const LONGEST: usize = 500;
    let damaged = |_| Err(format_err!("the model is damaged; export it again"));
    let tidy = |letter: char| if letter.is_control() { ' ' } else { letter };
    (catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(damaged))
        .map_err(|fault| format!("{fault:#}").chars().take(LONGEST).map(tidy).collect::<String>())
        .in_file(path)
}

/// The plan, and the most positions that it takes at once.
fn compile(mut bytes: &[u8], wants_batches: bool) -> TractResult<(Arc<TypedRunnableModel>, usize)> {
    ensure!(bytes.len() <= LARGEST_FILE, "an ONNX file has at most 2 GB; check the path");
    // The shapes that a file notes for its inner values may be for another size of batch.
    let onnx = onnx().with_ignore_output_shapes(true).with_ignore_value_info(true);
    let proto = onnx.proto_model_for_read(&mut bytes).unwrap_or_default();
    let Some(graph) = &proto.graph else {
        bail!("expected a whole ONNX model; export a checkpoint to ONNX, or copy the file again")
    };
    check_contents(graph, |operator| onnx.op_register.0.contains_key(operator))?;
    let is_single = check_ends(graph)? || !wants_batches;

    let build = || {
        let mut model = (onnx.model_for_proto_model(&proto)?)
            .with_input_names(INPUTS.map(|(name, _)| name))?
            .with_outputs_by_name(OUTPUTS)?;
        let rows: TDim = if is_single { 1.into() } else { model.sym("rows").into() };
        for (index, (_, planes)) in INPUTS.into_iter().enumerate() {
            let shape = [rows.clone(), planes.into(), 9.into(), 9.into()];
            model.set_input_fact(index, f32::fact(shape).into())?;
        }
        model.into_optimized()?.into_runnable()
    };
    let cure = "tract cannot run it; export it with opset 9 to 18 and a dynamic batch axis";
    Ok((build().map_err(|fault| fault.context(cure))?, if is_single { 1 } else { usize::MAX }))
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn check_contents(graph: &GraphProto, is_known: impl Fn(&str) -> bool) -> TractResult<()> {
    let operators = graph.node.iter().map(|node| node.op_type.as_str());
    let lacking: BTreeSet<_> = operators.filter(|operator| !is_known(operator)).collect();
    ensure!(
        lacking.is_empty(),
        "tract has no operator {}; export the model without it",
        listed(lacking)
    );
    // A run hashes, and sends to its workers, only the file that DNN_Model names.
    let outside = Some(DataLocation::External as i32);
    ensure!(
        graph.initializer.iter().all(|weights| weights.data_location != outside),
        "its weights are in another file; join them in Python with onnx.save(onnx.load(OLD), NEW)"
    );
    // tract's activations would turn what follows from such a weight into plausible numbers.
    if let Some(weights) = graph.initializer.iter().find(|weights| holds_nan(weights)) {
        bail!("`{}` holds NaN; {DIVERGED}", weights.name);
    }
    Ok(())
}

fn holds_nan(weights: &TensorProto) -> bool {
    let raw = weights.raw_data.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
    weights.data_type == DataType::Float as i32
        && raw.chain(weights.float_data.iter().copied()).any(f32::is_nan)
}

/// Checks the inputs and the outputs. Returns whether the model takes just one position at a time.
fn check_ends(graph: &GraphProto) -> TractResult<bool> {
    // Old exporters list the weights among the inputs.
    let is_open = |input: &&ValueInfoProto| graph.initializer.iter().all(|w| w.name != input.name);
    let inputs: Vec<_> = graph.input.iter().filter(is_open).collect();
    let outputs: Vec<_> = graph.output.iter().collect();
    for (ends, found, expected) in
        [("inputs", &inputs, INPUTS.map(|(name, _)| name)), ("outputs", &outputs, OUTPUTS)]
    {
        let names: BTreeSet<_> = found.iter().map(|end| end.name.as_str()).collect();
        ensure!(
            names == expected.into(),
            "expected the {ends} {}, found {}; export the model in dlshogi's form",
            listed(expected),
            listed(names)
        );
    }
    let is_made =
        |name: &str| graph.node.iter().flat_map(|node| &node.output).any(|made| made == name);
    if let Some(name) = OUTPUTS.into_iter().find(|name| !is_made(name)) {
        bail!("nothing in the model gives `{name}`; export it again");
    }
    let mut is_single = false;
    for (name, planes) in INPUTS {
        let input = inputs.iter().find(|input| input.name == name);
        let (kind, shape) = input.and_then(|input| declared(input)).unwrap_or_default();
        let expected = [planes as i64, 9, 9].map(Some);
        if kind != DataType::Float || shape.get(1..) != Some(&expected) {
            let size = |size: &Option<i64>| size.map_or("N".into(), |size| size.to_string());
            let shape = shape.iter().map(size).collect::<Vec<_>>().join(", ");
            bail!(
                "expected `{name}` to be Float [N, {planes}, 9, 9], found {kind:?} [{shape}]; export the model with dlshogi's standard features, in 32 bits"
            );
        }
        is_single |= shape[0] == Some(1);
    }
    Ok(is_single)
}

/// An input's type, and those of its sizes that are fixed.
fn declared(input: &ValueInfoProto) -> Option<(DataType, Vec<Option<i64>>)> {
    let type_proto::Value::TensorType(tensor) = input.r#type.as_ref()?.value.as_ref()?;
    let sizes = tensor.shape.as_ref()?.dim.iter().map(|size| match size.value {
        Some(dimension::Value::DimValue(size)) => Some(size),
        _ => None,
    });
    Some((tensor.elem_type.try_into().ok()?, sizes.collect()))
}

fn tensor<const PLANES: usize>(rows: &[[Plane; PLANES]]) -> TractResult<TValue> {
    let shape = [rows.len(), PLANES, 9, 9];
    Ok(Tensor::from_shape(&shape, rows.as_flattened().as_flattened())?.into())
}

fn numbers<'a>(output: &'a Tensor, name: &str, shape: [usize; 2]) -> TractResult<&'a [f32]> {
    let (kind, found) = (output.datum_type(), output.shape());
    ensure!(
        kind == DatumType::F32 && found == shape,
        "expected `{name}` to be F32 {shape:?}, found {kind:?} {found:?}; export the model in dlshogi's form"
    );
    let numbers = output.try_as_plain_ram()?.as_slice::<f32>()?;
    if let Some(number) = numbers.iter().find(|number| !number.is_finite()) {
        bail!("`{name}` gave {number}; {DIVERGED}");
    }
    Ok(numbers)
}
