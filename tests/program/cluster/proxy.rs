//! A TCP proxy on loopback that can stall and cut its connections.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

pub struct Proxy {
    address: SocketAddr,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    released: Condvar,
}

#[derive(Default)]
struct State {
    target: Option<SocketAddr>,
    open: Vec<TcpStream>,
    connections: i32,
    trigger: Option<&'static str>,
    /// While this is set, only that connection carries anything.
    only: Option<i32>,
    rationed: bool,
    cuts: usize,
    closed: bool,
}

impl Proxy {
    pub fn to(url: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap(), shared: Arc::default() };
        proxy.redirect(Some(url));
        let shared = proxy.shared.clone();
        thread::spawn(move || {
            let clients = listener.incoming().flatten().take_while(|_| !shared.state().closed);
            clients.for_each(|client| drop(shared.connect(client)));
        });
        proxy
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// With no target, new connections are closed at once.
    pub fn redirect(&self, url: Option<&str>) {
        self.shared.state().target = url.map(|url| url.trim_start_matches("http://").parse().unwrap());
    }

    /// Once `text` passes on one connection, all others stand still.
    pub fn stall_others_after(&self, text: &'static str) {
        self.shared.state().trigger = Some(text);
    }

    pub fn release(&self) {
        self.shared.state().only = None;
        self.shared.released.notify_all();
    }

    /// Cuts each connection after some bytes. Each gets more than the last, so that all gets through in the end.
    pub fn ration(&self) {
        self.shared.state().rationed = true;
    }

    pub fn cut_all(&self) {
        for stream in self.shared.state().open.drain(..) {
            stream.shutdown(Shutdown::Both).ok();
        }
    }

    /// How many connections have used up their ration.
    pub fn cuts(&self) -> usize {
        self.shared.state().cuts
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.shared.state().closed = true;
        self.cut_all();
        self.release();
        // Wakes the thread that accepts.
        TcpStream::connect(self.address).ok();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn connect(self: &Arc<Self>, client: TcpStream) -> std::io::Result<()> {
        let mut state = self.state();
        let Some(target) = state.target else { return Ok(()) };
        let server = TcpStream::connect(target)?;
        state.connections += 1;
        let number = state.connections;
        let ration = if state.rationed { (500.0 * 1.5_f64.powi(number)) as usize } else { usize::MAX };
        for (from, to) in [(client.try_clone()?, server.try_clone()?), (server, client.try_clone()?)] {
            to.set_nodelay(true)?;
            let shared = self.clone();
            thread::spawn(move || {
                shared.relay(number, &from, &to, ration).ok();
                [from, to].map(|stream| stream.shutdown(Shutdown::Both))
            });
        }
        state.open.push(client);
        Ok(())
    }

    fn relay(
        &self,
        number: i32,
        mut from: &TcpStream,
        mut to: &TcpStream,
        mut ration: usize,
    ) -> std::io::Result<()> {
        let mut buffer = vec![0; 1 << 16];
        while ration > 0 {
            let length = from.read(&mut buffer)?.min(ration);
            if length == 0 {
                return Ok(());
            }
            let mut state = self.state();
            if state
                .trigger
                .take_if(|text| String::from_utf8_lossy(&buffer[..length]).contains(*text))
                .is_some()
            {
                state.only = Some(number);
            }
            drop(self.released.wait_while(state, |state| state.only.is_some_and(|only| only != number)));
            to.write_all(&buffer[..length])?;
            ration -= length;
        }
        self.state().cuts += 1;
        Ok(())
    }
}
