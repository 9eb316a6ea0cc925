//! Paths, parameters, places and times: a request line, and perhaps a body after it. None is the server's fault.
#![no_main]

use std::sync::LazyLock;

use hullway_fuzz::{ask, town};
use hullway_routing::query::Parts;

static API: LazyLock<axum::Router> = LazyLock::new(|| hullway_query_worker::api_of(Parts::build(town())).unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.trim_ascii_end().splitn(2, |&byte| byte == b'\n');
    let status = ask(&API, parts.next().unwrap_or_default(), parts.next());
    // A request may set a timeout that it cannot meet.
    assert!(status.is_none_or(|status| !status.is_server_error() || status == 504), "{status:?}");
});
