//! Inputs from a web server with TLS.

use axum::Router;
use axum::response::Redirect;
use axum::routing::get;
use hullway_proto::{CancellationToken, Identity, Listener, Security, SecurityOptions};

use crate::inputs::sandbox;
use crate::security::issue;
use crate::support::assert_contains;

async fn serve(router: Router, identity: Option<Identity>) -> String {
    let security = Security::new(SecurityOptions { identity, ..SecurityOptions::default() }).unwrap();
    let listener = Listener::bind("127.0.0.1:0", &security).await.unwrap();
    let url = listener.url();
    tokio::spawn(listener.serve_http(router, CancellationToken::new()));
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_trusted_server_is_read_and_no_redirect_leaves_tls() {
    let sandbox = sandbox();
    issue(&sandbox, "ca", &["server"]);
    issue(&sandbox, "other-ca", &[]);
    let files = Router::new().route("/bikes.csv", get(async || "lat,lon,operator\n50,8,Green\n"));
    let plain = format!("{}/bikes.csv", serve(files.clone(), None).await);
    let site = files
        .route("/moved.csv", get(async || Redirect::temporary("/bikes.csv")))
        .route("/plain.csv", get(async move || Redirect::temporary(&plain)));
    let identity = Identity { certificate: sandbox.path("server.pem"), key: sandbox.path("server.key") };
    let url = serve(site, Some(identity)).await;

    let [moved, distrusted, downgraded] =
        [("moved", "ca"), ("bikes", "other-ca"), ("plain", "ca")].map(|(file, authority)| {
            let mut command = sandbox.command(&format!("check --gtfs in/feed --stations {url}/{file}.csv"));
            command.env_remove("SSL_CERT_DIR").env("SSL_CERT_FILE", format!("{authority}.pem"));
            sandbox.spawn_command(command)
        });
    assert_contains(&moved.wait().expect(0).stdout, r#"["Green"]"#);
    assert_contains(&distrusted.wait().expect(1).stderr, "SSL_CERT_FILE");
    assert_contains(&downgraded.wait().expect(1).stderr, "redirect");
}
