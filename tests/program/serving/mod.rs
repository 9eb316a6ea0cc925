//! `demo`, `query`, `matrix` and `serve`.

mod http;
mod live;
mod places;
mod queries;
mod rebalancing;
mod swaps;

use std::io::{Read, Write};
use std::net::TcpStream;

use hullway_demo::Region;
use serde_json::Value;

use crate::support::{Process, Sandbox};

const MORNING: &str = "2030-06-03T08:00";

/// A sandbox whose store holds the demo's region on the day of [`MORNING`].
fn with_region() -> Sandbox {
    let sandbox = Sandbox::new();
    Region::write(&sandbox.path("")).unwrap();
    sandbox.ok("build --gtfs alder --osm streets.osm --stations stations.csv --date 2030-06-03");
    sandbox
}

/// A street of three vertices with a stop at each end, and a trip that leaves at 1000 and takes `ride_seconds`.
/// The first 1,112 m take 1000 s either way, and the second can only be walked onwards.
fn write_street(sandbox: &Sandbox, ride_seconds: u32) {
    let arrival = 1000 + ride_seconds;
    for (name, content) in [
        ("vertices", "vertex,lat,lon\n0,-10.00,-50\n1,-10.01,-50\n2,-10.02,-50\n"),
        ("edges", "from,to,walk_s,bike_s\n0,1,1000,\n1,0,1000,\n1,2,1000,\n"),
        ("stops", "vertex,name,buffer_s\n0,=1+1,60\n2,\"Far, \"\"end\"\"\",60\n"),
        ("trips", "trip,line,bikes\n0,7,0\n"),
        (
            "stop_times",
            &format!("trip,vertex,arrival_s,departure_s\n0,0,1000,1000\n0,2,{arrival},{arrival}\n"),
        ),
        ("stations", "vertex,operator,pickup_s,dropoff_s\n"),
    ] {
        sandbox.write(&format!("street/{name}.csv"), content);
    }
}

fn with_street() -> Sandbox {
    let sandbox = Sandbox::new();
    write_street(&sandbox, 100);
    sandbox.ok("build --tables street");
    sandbox
}

struct Server {
    process: Process,
    grpc: String,
    http: String,
}

struct Reply {
    status: u16,
    /// In lower case.
    head: String,
    body: String,
}

impl Server {
    fn start(sandbox: &Sandbox, flags: &str) -> Self {
        let mut process =
            sandbox.spawn(&format!("serve --listen 127.0.0.1:0 --http 127.0.0.1:0 --poll 0.02 {flags}"));
        Self { grpc: process.url("grpc listening"), http: process.url("http listening"), process }
    }

    /// `start` is the method and the path. Each of `headers` ends its line.
    fn send(&self, start: &str, headers: &str, body: &str) -> Reply {
        let mut stream = TcpStream::connect(self.http.trim_start_matches("http://")).unwrap();
        let head = format!(
            "{start} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-length: {}\r\n",
            body.len()
        );
        stream.write_all(format!("{head}{headers}\r\n{body}").as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.to_owned() }
    }

    fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), "", "")
    }

    #[track_caller]
    fn json(&self, path: &str) -> Value {
        self.get(path).expect(200)
    }
}

impl Reply {
    #[track_caller]
    fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// The field `key` of each item, as text.
fn column(list: &Value, key: &str) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    items(list).iter().map(|item| text(&item[key])).collect()
}
