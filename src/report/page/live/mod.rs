//! The live page's server. It reads the store from a thread and a connection of its own, and is
//! done reading before it writes to a browser, so no browser can hold up a run.

mod audience;
pub mod site;

use std::cell::RefCell;
use std::convert::Infallible;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode, Uri};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::sync::{Semaphore, oneshot};

use self::audience::{Audience, Reader};
pub use self::site::{REST, Reply, Site};
use crate::store::Store;
use tachiai_core::stats::pool;

const USUAL_PORT: u16 = 8370;
/// Browsers must not use up the descriptors that engines need.
const MOST_CONNECTIONS: usize = 64;
const TIME_TO_ASK: Duration = Duration::from_secs(5);
const TIME_TO_FINISH: Duration = Duration::from_secs(30);
/// A page sends its number under the first name while it reads, and under the second when it is done.
const PAGE_HEADERS: [&str; 2] = ["tachiai-page", "tachiai-leaving"];
/// Marks the replies of a server that is about to end.
const CLOSING_HEADER: &str = "tachiai-closing";

/// Takes `HOST:PORT`, or a port on loopback.
pub fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
    let on_loopback = port.parse().map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    on_loopback.or(text.parse()).map_err(|_| "expected a port, or an address such as 0.0.0.0:8370")
}

#[derive(Default)]
pub struct ServerOptions {
    /// `None` is the usual port on loopback, or any free one.
    pub address: Option<SocketAddr>,
    /// The names, beside `localhost`, that a browser may call this machine.
    pub hosts: Vec<String>,
    pub rating: pool::Options,
}

/// When it is dropped, it lets the open pages fetch the last state, and then frees the port.
pub struct Server {
    pub address: SocketAddr,
    audience: Arc<Audience>,
    /// The thread ends when the sender is dropped.
    running: Option<(JoinHandle<Result<()>>, oneshot::Sender<()>)>,
}

impl Server {
    pub fn start(folder: &Path, settings: ServerOptions) -> Result<Self> {
        Store::open(folder)?;
        let mut site = Site::new(folder, settings.rating.clone());
        Self::answering(settings, move |uri, is_closing| site.get(uri, is_closing))
    }

    /// `site` is told whether the server is closing, and must then give nothing stale.
    pub fn answering(
        settings: ServerOptions,
        site: impl FnMut(&Uri, bool) -> Reply + Send + 'static,
    ) -> Result<Self> {
        let on_loopback = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = match settings.address {
            Some(address) => TcpListener::bind(address).map_err(|error| {
                anyhow!("cannot listen on {address}: {error}\n  help: name another port, or 0 for any free one")
            })?,
            None => on_loopback(USUAL_PORT).or_else(|_| on_loopback(0)).context("cannot listen on loopback")?,
        };
        listener.set_nonblocking(true)?;
        let (address, audience) = (listener.local_addr()?, Arc::default());
        let gate = Gate { address, hosts: settings.hosts, audience: Arc::clone(&audience) };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (lease, ended) = oneshot::channel();
        let thread = std::thread::Builder::new().name("page".to_owned()).spawn(move || {
            tokio::task::LocalSet::new().block_on(&runtime, async {
                tokio::select! {
                    failed = accept(listener, gate, site) => failed,
                    _ = ended => Ok(()),
                }
            })
        })?;
        Ok(Self { address, audience, running: Some((thread, lease)) })
    }

    /// What to tell the user.
    pub fn announcement(&self) -> String {
        let Self { address, .. } = self;
        match address.ip() {
            ip if ip.is_loopback() => format!("The live page is at http://{address}/"),
            _ => format!(
                "The live page is at http://{address}/, open to all who can reach this machine"
            ),
        }
    }

    /// Serves until the process is ended.
    pub fn wait(mut self) -> Result<()> {
        let Some((thread, _lease)) = self.running.take() else { return Ok(()) };
        thread.join().map_err(|_| anyhow!("the server has failed"))?
    }

    /// Lets the open pages fetch the final results, and then frees the port.
    pub fn linger(self) {
        drop(self);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let Some((thread, lease)) = self.running.take() else { return };
        if !thread.is_finished() {
            self.audience.see_off();
        }
        drop(lease);
        let _ = thread.join();
    }
}

async fn accept(
    listener: TcpListener,
    gate: Gate,
    site: impl FnMut(&Uri, bool) -> Reply + 'static,
) -> Result<()> {
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let shared = Rc::new((gate, RefCell::new(site)));
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    loop {
        let place = places.clone().acquire_owned().await?;
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let shared = shared.clone();
        let service = hyper::service::service_fn(move |request| {
            let (gate, site) = &*shared;
            let response = gate.answer(&request, &mut *site.borrow_mut());
            std::future::ready(Ok::<_, Infallible>(response))
        });
        tokio::task::spawn_local(async move {
            let connection = (http1::Builder::new().keep_alive(false))
                .timer(TokioTimer::new())
                .header_read_timeout(TIME_TO_ASK)
                .serve_connection(TokioIo::new(stream), service);
            // A browser that vanishes is nobody's fault, and nobody's business.
            let _ = tokio::time::timeout(TIME_TO_FINISH, connection).await;
            drop(place);
        });
    }
}

struct Gate {
    address: SocketAddr,
    hosts: Vec<String>,
    audience: Arc<Audience>,
}

impl Gate {
    fn answer<B>(
        &self,
        request: &Request<B>,
        site: impl FnOnce(&Uri, bool) -> Reply,
    ) -> Response<String> {
        if let Some(refusal) = self.refusal(request) {
            return respond(refusal);
        }
        let number = |name| request.headers().get(name)?.to_str().ok()?.parse().ok();
        let reader = match PAGE_HEADERS.map(number) {
            [_, Some(id)] => Reader::Leaving(id),
            [Some(id), _] => Reader::Page(id),
            _ if request.uri().path().ends_with('/') => Reader::Arriving,
            _ => Reader::Script,
        };
        if matches!(reader, Reader::Leaving(_)) {
            return self.audience.serve(reader, |_| respond(Reply::text(StatusCode::OK, "")));
        }
        self.audience.serve(reader, |is_closing| {
            let mut response = respond(site(request.uri(), is_closing));
            if is_closing {
                response.headers_mut().insert(CLOSING_HEADER, HeaderValue::from_static("1"));
            }
            response
        })
    }

    fn refusal<B>(&self, request: &Request<B>) -> Option<Reply> {
        let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok());
        if !host.is_some_and(|host| self.knows(host)) {
            let help = "This server does not go by that name. Use its address, or `tachiai serve --allow-host NAME`.";
            return Some(Reply::text(StatusCode::FORBIDDEN, help));
        }
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            return Some(Reply::text(StatusCode::METHOD_NOT_ALLOWED, "This page is read-only."));
        }
        None
    }

    /// Another site can point a name of its own at this machine, but not an address.
    fn knows(&self, host: &str) -> bool {
        let with_port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
        let name = with_port.map_or(host, |(name, _)| name);
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) if ip.is_loopback() || !self.address.ip().is_loopback() => true,
            _ => (self.hosts.iter().map(String::as_str).chain(["localhost"]))
                .any(|known| name.eq_ignore_ascii_case(known)),
        }
    }
}

fn respond(Reply { status, content_type, body }: Reply) -> Response<String> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    for (name, value) in [
        (header::CONTENT_TYPE, content_type),
        (header::ALLOW, "GET, HEAD"),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
