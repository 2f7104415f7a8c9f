//! Networks that give a policy and a value, in dlshogi's form.

#[cfg(feature = "deep")]
mod onnx;
pub mod planes;
pub mod stand_in;
#[cfg(all(test, feature = "deep"))]
mod tests;

use std::sync::Arc;

use crate::Error;
use crate::options::usi_options;
use planes::Planes;

usi_options! {
    pub struct ModelOptions {
        file: "DNN_Model" = text("model.onnx"),
        /// The most positions that a thread has valued at once. tract is quickest with one.
        batch: "DNN_Batch_Size" = spin(1, 1, 256),
    }
}

/// What a network makes of one position.
pub struct Output {
    /// By [`planes::label`].
    pub logits: Vec<f32>,
    /// That the side to move wins.
    pub chance: f32,
}

pub trait Network: Send + Sync {
    /// One output for each position.
    fn run(&self, planes: &Planes) -> Result<Vec<Output>, Error>;
}

impl ModelOptions {
    #[cfg(feature = "deep")]
    pub fn load(&self) -> Result<Arc<dyn Network>, Error> {
        Ok(Arc::new(onnx::Model::load(self.file.as_ref(), self.batch > 1)?))
    }

    #[cfg(not(feature = "deep"))]
    pub fn load(&self) -> Result<Arc<dyn Network>, Error> {
        Err(Error::Setting(format!(
            "this build of tachiai cannot run {}; take a wheel or an archive, or add `--features deep` to `cargo install`",
            self.file
        )))
    }
}
