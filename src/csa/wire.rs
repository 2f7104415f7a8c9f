//! Lines over TCP, with limits on their length and on how long a write may take.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

/// Room for a move with a long main line as its comment.
const LONGEST_LINE: usize = 8192;
const WRITE_LIMIT: Duration = Duration::from_secs(10);

pub struct Wire {
    stream: BufReader<TcpStream>,
    partial: Vec<u8>,
}

impl Wire {
    pub fn new(stream: TcpStream) -> Self {
        // Without this, Nagle's algorithm would put 40 ms on some moves.
        let _ = stream.set_nodelay(true);
        Self { stream: BufReader::new(stream), partial: Vec::new() }
    }

    /// The next line, without its end. Safe to cancel.
    pub async fn read_line(&mut self) -> io::Result<String> {
        let room = (LONGEST_LINE - self.partial.len()) as u64;
        (&mut self.stream).take(room).read_until(b'\n', &mut self.partial).await?;
        let bytes = std::mem::take(&mut self.partial);
        match bytes.strip_suffix(b"\n") {
            Some(line) => Ok(crate::text::decode_line(line).trim_end_matches('\r').to_owned()),
            None if bytes.len() == LONGEST_LINE => Err(io::Error::other("a line is too long")),
            None => Err(io::Error::other("the connection was closed")),
        }
    }

    /// Sends `lines` and a line end.
    pub async fn send(&mut self, lines: &str) -> io::Result<()> {
        let text = format!("{lines}\n");
        let sent =
            tokio::time::timeout(WRITE_LIMIT, self.stream.write_all(text.as_bytes())).await?;
        // Not passed on as it is: a broken pipe would read as a closed standard output.
        sent.map_err(|error| io::Error::other(error.to_string()))
    }
}
