//! The connection to NATS. Its secrets stay here, and out of every message to the user.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use async_nats::jetstream::object_store::{ObjectMetadata, ObjectStore};
use async_nats::{Client, ConnectOptions, ServerAddr, jetstream};
use futures_util::TryStreamExt;
use percent_encoding::percent_decode_str;
use tokio::io::{AsyncRead, AsyncReadExt};

const CHUNK_BYTES: usize = 128 << 10;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Cluster")]
pub struct Access {
    /// A NATS server with JetStream: nats://HOST:PORT or tls://HOST:PORT, perhaps with USER:PASSWORD@ or
    /// TOKEN@. NATS_USER, NATS_PASSWORD and NATS_TOKEN keep those off the command line
    #[arg(long, value_name = "URL")]
    pub nats: Option<String>,

    /// A NATS credentials file
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_creds: Option<PathBuf>,

    /// The certificate that signed the server's; it makes TLS required
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_ca: Option<PathBuf>,

    /// A client certificate
    #[arg(long, value_name = "FILE", requires_all = ["nats", "nats_key"])]
    nats_cert: Option<PathBuf>,

    /// The client certificate's key
    #[arg(long, value_name = "FILE", requires = "nats_cert")]
    nats_key: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Bus {
    pub client: Client,
    pub jetstream: jetstream::Context,
    /// `HOST:PORT`.
    pub server: String,
}

impl Access {
    /// `None` without `--nats`. Once connected, it reconnects for as long as it takes.
    pub async fn connect(&self) -> Result<Option<Bus>> {
        let Some(url) = &self.nats else { return Ok(None) };
        let address: ServerAddr =
            url.parse().map_err(|_| anyhow!("--nats takes a URL such as nats://127.0.0.1:4222"))?;
        let server = format!("{}:{}", address.host(), address.port());
        let scheme = if address.tls_required() { "tls" } else { "nats" };
        let client = self
            .options(&address)
            .await?
            .connect(format!("{scheme}://{server}"))
            .await
            .map_err(|error| {
                let help =
                    "check the address and the credentials; a server starts with `nats-server -js`";
                anyhow!("cannot connect to the NATS server at {server}: {error}\n  help: {help}")
            })?;
        let jetstream = jetstream::new(client.clone());
        jetstream.stream_names().try_next().await.map_err(|error| {
            anyhow!("the NATS server at {server} offers no JetStream: {error}\n  help: start it with `nats-server -js`")
        })?;
        Ok(Some(Bus { client, jetstream, server }))
    }

    async fn options(&self, address: &ServerAddr) -> Result<ConnectOptions> {
        let mut options =
            ConnectOptions::new().name("tachiai").ping_interval(Duration::from_secs(10));
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let variable = |name| std::env::var(name).ok();
        let (user, password) = match address.username() {
            Some(user) => (Some(decoded(user)), address.password().map(decoded)),
            None => variable("NATS_TOKEN")
                .map_or((variable("NATS_USER"), variable("NATS_PASSWORD")), |token| {
                    (Some(token), None)
                }),
        };
        options = match (user, password) {
            (Some(user), Some(password)) => options.user_and_password(user, password),
            (Some(token), None) => options.token(token),
            _ => options,
        };
        if let Some(path) = &self.nats_creds {
            options = options
                .credentials_file(path)
                .await
                .with_context(|| format!("cannot use {}", path.display()))?;
        }
        if let Some(path) = &self.nats_ca {
            options = options.add_root_certificates(path.clone()).require_tls(true);
        }
        if let Some((certificate, key)) = self.nats_cert.clone().zip(self.nats_key.clone()) {
            options = options.add_client_certificate(certificate, key).require_tls(true);
        }
        Ok(options)
    }
}

impl Bus {
    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == async_nats::connection::State::Connected
    }

    /// The most that one message may carry, with room left for its headers.
    pub fn largest_payload(&self) -> usize {
        self.client.server_info().max_payload.saturating_sub(256).max(1)
    }

    /// Returns once a stream has stored it.
    pub async fn publish(&self, subject: String, payload: Vec<u8>) -> Result<()> {
        self.jetstream.publish(subject, payload.into()).await?.await?;
        Ok(())
    }

    pub async fn put(
        &self,
        files: &ObjectStore,
        name: &str,
        mut data: impl AsyncRead + Unpin,
    ) -> Result<()> {
        let chunk_size = Some(CHUNK_BYTES.min(self.largest_payload()));
        files.put(ObjectMetadata { chunk_size, ..name.into() }, &mut data).await?;
        Ok(())
    }
}

/// Reads a small object. One that is larger than `limit` comes back cut short.
pub async fn get(files: &ObjectStore, name: &str, limit: u64) -> Result<Vec<u8>> {
    let read = async {
        let mut bytes = Vec::new();
        files.get(name).await?.take(limit).read_to_end(&mut bytes).await?;
        Ok(bytes)
    };
    tokio::time::timeout(Duration::from_secs(30), read).await?
}
