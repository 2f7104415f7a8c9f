//! The thread that searches. It lasts from move to move, which saves starting one each time, and
//! lets a runner read from the system how long it has waited for a CPU.

use std::io;
use std::sync::mpsc;

use crate::search::search_thread;

type Work = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Standby(Option<mpsc::Sender<Work>>);

pub struct Task<T> {
    results: mpsc::Receiver<T>,
    result: Option<T>,
}

fn failure() -> io::Error {
    io::Error::other("the search has failed")
}

impl<T> Task<T> {
    pub fn is_finished(&mut self) -> bool {
        self.result = self.result.take().or_else(|| self.results.try_recv().ok());
        self.result.is_some()
    }

    /// Fails if the work panicked.
    pub fn join(self) -> io::Result<T> {
        self.result.or_else(|| self.results.recv().ok()).ok_or_else(failure)
    }
}

impl Standby {
    pub fn start<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<Task<T>> {
        let queue = match &self.0 {
            Some(queue) => queue,
            None => {
                let (queue, inbox) = mpsc::channel::<Work>();
                search_thread().spawn(move || inbox.into_iter().for_each(|work| work()))?;
                self.0.insert(queue)
            }
        };
        let (done, results) = mpsc::channel();
        queue.send(Box::new(move || drop(done.send(work())))).map_err(|_| failure())?;
        Ok(Task { results, result: None })
    }
}
