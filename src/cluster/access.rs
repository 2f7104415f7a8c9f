//! Connecting to NATS. Its secrets stay here, and out of every message to the user.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use async_nats::{ConnectErrorKind, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::bus::{self, Bus, Complaints};

/// NATS credentials are a few kilobytes.
const LARGEST_CREDENTIALS: u64 = 1 << 20;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Cluster")]
pub struct Access {
    /// NATS servers with JetStream, split by commas: nats://HOST:PORT or tls://HOST:PORT, perhaps with
    /// USER:PASSWORD@ or TOKEN@. NATS_USER, NATS_PASSWORD and NATS_TOKEN keep those off the command line
    #[arg(long, value_name = "URL")]
    pub nats: Option<String>,

    /// A NATS credentials file, or one with an NKey seed
    #[arg(long, visible_alias = "nats-nkey", value_name = "FILE", requires = "nats")]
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

impl Access {
    /// The flags that were given, with files by absolute path.
    pub fn flags(&self) -> Result<Vec<(&'static str, String)>> {
        let Self { nats, nats_creds, nats_ca, nats_cert, nats_key } = self;
        let mut flags = Vec::from_iter(nats.clone().map(|url| ("nats", url)));
        for (flag, file) in [
            ("nats-creds", nats_creds),
            ("nats-ca", nats_ca),
            ("nats-cert", nats_cert),
            ("nats-key", nats_key),
        ] {
            if let Some(file) = file {
                flags.push((flag, std::path::absolute(file)?.display().to_string()));
            }
        }
        Ok(flags)
    }

    /// `None` without `--nats`. Once connected, it reconnects for as long as it takes.
    pub async fn connect(&self) -> Result<Option<Bus>> {
        let Some(list) = &self.nats else { return Ok(None) };
        let addresses = parse_list(list)?;
        let server = addresses.iter().map(host_and_port).collect::<Vec<_>>().join(",");
        // One server without TLS would give the credentials away.
        let tls = addresses.iter().any(ServerAddr::tls_required);
        let bare = |address| {
            format!("{}://{}", if tls { "tls" } else { "nats" }, host_and_port(address)).parse()
        };
        let bare: Vec<ServerAddr> = addresses.iter().map(bare).collect::<Result<_, _>>()?;
        let complaints = Complaints::default();
        let listener = complaints.clone();
        let options = self.options(addresses.iter().find(|address| address.has_user_pass()))?;
        let options = options.event_callback(move |event| {
            listener.hear(event);
            std::future::ready(())
        });
        let client = options.connect(bare).await.map_err(|error| {
            let (cause, help) = match error.kind() {
                ConnectErrorKind::AuthorizationViolation | ConnectErrorKind::Authentication => (
                    bus::BAD_CREDENTIALS.to_owned(),
                    "check the token, the password or the --nats-creds file",
                ),
                _ => {
                    (error.to_string(), "check the address; a server starts with `nats-server -js`")
                }
            };
            anyhow!("cannot connect to the NATS server at {server}: {cause}\n  help: {help}")
        })?;
        let bus = Bus::new(client, server, complaints);
        if let Err(error) = bus::patiently(async || bus.api("INFO", Value::Null).await).await {
            bail!(
                "the NATS server at {} offers no JetStream: {}\n  help: start it with `nats-server -js`, and let this account use it",
                bus.server,
                bus.explain(&error)
            );
        }
        Ok(Some(bus))
    }

    fn options(&self, login: Option<&ServerAddr>) -> Result<ConnectOptions> {
        let mut options =
            ConnectOptions::new().name("tachiai").ping_interval(Duration::from_secs(10));
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let variable = |name| std::env::var(name).ok();
        let (user, password) = match (login, variable("NATS_TOKEN")) {
            (Some(login), _) => (login.username().map(decoded), login.password().map(decoded)),
            (None, Some(token)) => (Some(token), None),
            (None, None) => (variable("NATS_USER"), variable("NATS_PASSWORD")),
        };
        options = match (user, password) {
            (Some(user), Some(password)) => options.user_and_password(user, password),
            (Some(token), None) => options.token(token),
            _ => options,
        };
        if let Some(path) = &self.nats_creds {
            let text = crate::text::read_at_most(path, LARGEST_CREDENTIALS)?;
            let seed = text.lines().map(str::trim).find(|line| line.starts_with("SU"));
            options = match seed.filter(|_| !text.contains("JWT---")) {
                Some(seed) => options.nkey(seed.to_owned()),
                None => options.credentials(&text).with_context(|| {
                    format!(
                        "{} holds neither NATS credentials nor a user's NKey seed",
                        path.display()
                    )
                })?,
            };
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

fn parse_list(list: &str) -> Result<Vec<ServerAddr>> {
    let (mut addresses, mut rest) = (Vec::new(), Some(list));
    while let Some(text) = rest {
        // A comma before this URL's `@` belongs to its password.
        let login = text
            .find('@')
            .filter(|&at| !text[..at].split_once(',').is_some_and(|parts| parts.1.contains("://")));
        let end = text.match_indices(',').map(|comma| comma.0).find(|&at| at > login.unwrap_or(0));
        rest = end.map(|end| &text[end + 1..]);
        let address = text[..end.unwrap_or(text.len())].trim().parse().ok();
        let address = address.filter(|address: &ServerAddr| !address.host().is_empty());
        addresses.push(address.context(
            "--nats takes URLs such as nats://127.0.0.1:4222 or nats://[::1]:4222, split by commas",
        )?);
    }
    ensure!(addresses.len() <= 64, "--nats takes at most 64 servers");
    Ok(addresses)
}

fn host_and_port(address: &ServerAddr) -> String {
    match (address.host(), address.port()) {
        (host, port) if host.contains(':') => format!("[{host}]:{port}"),
        (host, port) => format!("{host}:{port}"),
    }
}

#[test]
fn a_list_of_servers_is_split_at_the_commas_outside_passwords() {
    let hosts =
        |list| Some(parse_list(list).ok()?.iter().map(host_and_port).collect::<Vec<_>>().join(" "));
    assert_eq!(hosts("nats://a:1,tls://u:p@[::1]:2, c").unwrap(), "a:1 [::1]:2 c:4222");
    assert_eq!(hosts("nats://u:p,q,r@a,b:2").unwrap(), "a:4222 b:2");
    assert_eq!([hosts("a,"), hosts(""), hosts("http://a")], [None, None, None]);
}
