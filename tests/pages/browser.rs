//! Headless Chromium, driven over its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Running, installed, wait_until};

/// The last line keeps Chromium from loading pages of its own, which halves the cost of a start.
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --remote-debugging-pipe --lang=en \
    --no-startup-window --disable-extensions --disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup";

pub struct Browser {
    process: Running,
    messages: Receiver<Value>,
    session: Option<Value>,
    calls: u64,
    /// Console errors and uncaught exceptions.
    complaints: Vec<String>,
    requests: Vec<String>,
    /// Set by a test whose server is to end or to refuse, which the console reports.
    pub expects_failed_requests: bool,
    _profile: tempfile::TempDir,
}

impl Browser {
    /// `CHROMIUM` names a browser other than Debian's.
    pub fn start() -> Option<Self> {
        let program = installed(&std::env::var("CHROMIUM").unwrap_or("/usr/bin/chromium".into()))?;
        let profile = tempfile::tempdir().unwrap();
        // As root it refuses to start with its sandbox. It talks on descriptors 3 and 4.
        let line = format!(
            "[ \"$(id -u)\" = 0 ] && as_root=--no-sandbox
             exec \"$0\" {FLAGS} $as_root --user-data-dir=\"$1\" 3<&0 4>&1 </dev/null >/dev/null 2>&1"
        );
        let mut command = Command::new("sh");
        command.args(["-c", &line, &program]).arg(profile.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            let mut messages = output.split(0).map_while(Result::ok);
            messages.try_for_each(|bytes| sender.send(serde_json::from_slice(&bytes).ok()?).ok())
        });
        let mut browser = Self {
            process: Running(child),
            messages,
            session: None,
            calls: 0,
            complaints: Vec::new(),
            requests: Vec::new(),
            expects_failed_requests: false,
            _profile: profile,
        };
        browser.new_tab();
        Some(browser)
    }

    /// Opens a tab in front of the others, and goes on in it. Returns the one that was left.
    pub fn new_tab(&mut self) -> Option<Value> {
        let left = self.session.take();
        let target = self.call("Target.createTarget", json!({"url": "about:blank"}));
        let tab = json!({"targetId": target["targetId"], "flatten": true});
        self.session = Some(self.call("Target.attachToTarget", tab)["sessionId"].take());
        for domain in ["Runtime", "Log", "Network"] {
            self.call(&format!("{domain}.enable"), json!({}));
        }
        self.resize(1280, 900);
        left
    }

    /// Goes on in that tab, without bringing it to the front.
    pub fn use_tab(&mut self, tab: Option<Value>) {
        self.session = tab;
    }

    /// Scrolls to the element, and presses the mouse on it. Returns the point, for `release`.
    pub fn hold(&mut self, selector: &str) -> Value {
        let point = self.eval(&format!(
            "const element = $({}); element.scrollIntoView({{block: 'center'}});
             const box = element.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2]",
            json!(selector)
        ));
        self.mouse("mouseMoved", &point);
        self.mouse("mousePressed", &point);
        point
    }

    pub fn release(&mut self, point: &Value) {
        self.mouse("mouseReleased", point);
    }

    pub fn click(&mut self, selector: &str) {
        let point = self.hold(selector);
        self.release(&point);
    }

    fn mouse(&mut self, kind: &str, point: &Value) {
        let button = if kind == "mouseMoved" { "none" } else { "left" };
        let event =
            json!({"type": kind, "x": point[0], "y": point[1], "button": button, "clickCount": 1});
        self.call("Input.dispatchMouseEvent", event);
    }

    fn send(&mut self, method: &str, params: Value) -> std::io::Result<()> {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            call["sessionId"] = session.clone();
        }
        self.process.0.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes())
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params).unwrap();
        loop {
            let mut message = self.messages.recv_timeout(Duration::from_secs(90)).expect(method);
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            let event = &message["params"];
            match message["method"].as_str().unwrap_or_default() {
                "Network.requestWillBeSent" => {
                    self.requests.push(event["request"]["url"].as_str().unwrap().to_owned());
                }
                "Log.entryAdded"
                    if self.expects_failed_requests && event["entry"]["source"] == "network" => {}
                "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" | "Log.entryAdded" => {
                    self.complaints.push(event.to_string());
                }
                _ => {}
            }
        }
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        let size =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", size);
    }

    /// Returns once the page has drawn itself.
    pub fn open(&mut self, url: &str) {
        self.eval("delete document.body.dataset.ready");
        // A change after the `#` alone would not load the page again.
        if self.eval("location.href.split('#')[0]") == url.split('#').next().unwrap() {
            self.call("Page.navigate", json!({"url": "about:blank"}));
        }
        self.call("Page.navigate", json!({"url": url}));
        self.wait_for("document.body?.dataset.ready");
    }

    /// `$` finds an element, and `$$` an array of them.
    #[track_caller]
    pub fn eval(&mut self, script: &str) -> Value {
        let expression = format!(
            "{{ const $ = (s) => document.querySelector(s), $$ = (s) => [...document.querySelectorAll(s)]; {script} }}"
        );
        let call = json!({"expression": expression, "returnByValue": true, "awaitPromise": true, "userGesture": true});
        let mut answer = self.call("Runtime.evaluate", call);
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer}");
        answer["result"]["value"].take()
    }

    #[track_caller]
    pub fn wait_for(&mut self, condition: &str) {
        wait_until(condition, || {
            assert!(self.complaints.is_empty(), "{:#?}", self.complaints);
            self.eval(&format!("Boolean({condition})")) == true
        });
    }

    #[track_caller]
    pub fn text(&mut self, selector: &str) -> String {
        self.eval(&format!("$({}).textContent", json!(selector))).as_str().unwrap().to_owned()
    }

    pub fn press(&mut self, key: &str) {
        self.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": key}));
    }

    pub fn choose(&mut self, select: &str, value: &str) {
        self.eval(&format!(
            "const s = $('select[name={select}]'); s.value = '{value}'; s.dispatchEvent(new Event('change'))"
        ));
    }

    pub fn type_in(&mut self, field: &str, text: &str) {
        self.eval(&format!(
            "const field = $('input[name={field}]'); field.value = '{text}'; field.dispatchEvent(new Event('input'))"
        ));
    }

    /// What the button puts on the clipboard.
    pub fn copied_by(&mut self, selector: &str) -> String {
        let script = format!(
            "new Promise((done) => {{ navigator.clipboard.writeText = done; $('{selector}').click() }})"
        );
        self.eval(&script).as_str().unwrap().to_owned()
    }

    /// Asserts that nothing went wrong, and that nothing was asked of anyone but `origin`.
    #[track_caller]
    pub fn assert_clean(&mut self, origin: &str) {
        let has_gaps = self.eval("/NaN|undefined|\\bnull\\b|\\[object/.test($('main').innerHTML)");
        assert_eq!(has_gaps, false, "{}", self.text("main"));
        assert!(self.complaints.is_empty(), "{:#?}", self.complaints);
        assert!(self.requests.iter().any(|url| url.starts_with(origin)));
        for url in std::mem::take(&mut self.requests) {
            assert!(
                url.starts_with(origin)
                    || url.starts_with("data:")
                    || url.starts_with("blob:")
                    || url == "about:blank",
                "the page asked for {url}"
            );
        }
    }
}

impl Drop for Browser {
    /// Asked to close, it takes its helper processes with it.
    fn drop(&mut self) {
        self.session = None;
        let _ = self.send("Browser.close", json!({}));
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
    }
}
