//! What only a real S3 server does, played by a mock on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use hullway_store::{JobRecord, Store};
use object_store::aws::AmazonS3Builder;

use super::name;

/// Answers one request with each of `statuses`, and then gives the requests' methods.
fn mock(statuses: &'static [u16]) -> (Store, JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    hullway_store::tls_provider();
    let client = AmazonS3Builder::new()
        .with_endpoint(format!("http://{}", listener.local_addr().unwrap()))
        .with_allow_http(true)
        .with_bucket_name("maps")
        .with_access_key_id("dummy")
        .with_secret_access_key("dummy");
    let answer = move |status| {
        let mut stream = BufReader::new(listener.accept().unwrap().0);
        let lines = stream.by_ref().lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        stream.read_exact(&mut vec![0; length.unwrap_or(0)]).unwrap();
        let reply =
            format!("HTTP/1.1 {status} -\r\netag: \"1\"\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
        stream.get_mut().write_all(reply.as_bytes()).unwrap();
        head[0].split(' ').next().unwrap().to_owned()
    };
    (Store::new(Arc::new(client.build().unwrap())), thread::spawn(|| statuses.iter().map(answer).collect()))
}

fn job() -> JobRecord<()> {
    JobRecord { id: name("job"), finished: false, inputs: vec![], detail: () }
}

#[tokio::test]
async fn a_conflict_with_a_write_that_came_to_nothing_loses_no_place() {
    let (store, server) = mock(&[409, 404, 200]);
    assert!(store.create_job(&job()).await.unwrap());
    assert_eq!(server.join().unwrap(), ["PUT", "GET", "PUT"]);
}

#[tokio::test]
async fn a_refusal_points_to_the_credentials() {
    let (store, _server) = mock(&[403]);
    let error = store.create_job(&job()).await.unwrap_err().to_string();
    assert!(error.ends_with("check its credentials and their rights"), "{error}");
}
