//! Talks to a built-in engine as a USI host does.

use std::io::{BufRead, BufReader, Lines, PipeReader, PipeWriter, Write, pipe};

use tachiai_engines::Builtin;

pub struct Host {
    commands: PipeWriter,
    replies: Lines<BufReader<PipeReader>>,
}

impl Host {
    pub fn start(kind: &str) -> Self {
        let ((input, commands), (replies, output)) = (pipe().unwrap(), pipe().unwrap());
        let engine = Builtin::new(kind).unwrap();
        std::thread::spawn(move || engine.serve(BufReader::new(input), output));
        Self { commands, replies: BufReader::new(replies).lines() }
    }

    /// Sends `commands`, and returns the replies up to the first that starts with `last`.
    pub fn ask(&mut self, commands: &str, last: &str) -> Vec<String> {
        writeln!(self.commands, "{commands}").unwrap();
        let mut replies = Vec::new();
        while replies.last().is_none_or(|reply: &String| !reply.starts_with(last)) {
            replies.push(self.replies.next().expect("the engine has gone").unwrap());
        }
        replies
    }

    /// The last `info` line without its timings, and the move.
    pub fn think(&mut self, commands: &str) -> (String, String) {
        let replies = self.ask(commands, "bestmove");
        let [.., info, best] = &replies[..] else { panic!("no info before {replies:?}") };
        let (head, tail) = info.split_once(" time ").unwrap_or((info, ""));
        let (head, pv) = (head.split(" nps ").next().unwrap(), tail.split(" pv ").nth(1));
        (format!("{head} pv {}", pv.unwrap_or("")), best.split(' ').nth(1).unwrap().to_owned())
    }
}
