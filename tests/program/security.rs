//! Who gets in, on a real coordinator and a real query worker.

use std::net::TcpListener;

use hullway_proto::{Connection, Credentials, DESCRIPTORS, Identity, Token, connect};
use prost::Message;
use prost_types::FileDescriptorSet;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::Code;
use tonic::codegen::http;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tower::ServiceExt;

use crate::carpool::with_road;
use crate::storage::write_tables;
use crate::support::{Process, Sandbox, assert_contains};

const TLS: &str = "--tls-cert server.pem --tls-key server.key";
const TOKENS: &str =
    "--token SECRET-all --submit-token SECRET-submit --work-token SECRET-work --query-token SECRET-query";

/// Writes `ca.pem`, and for each of `holders` a certificate from it and a key.
pub fn issue(sandbox: &Sandbox, ca: &str, holders: &[&str]) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, ca);
    let issuer = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    sandbox.write(&format!("{ca}.pem"), issuer.pem());
    for holder in holders {
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &issuer);
        sandbox.write(&format!("{holder}.pem"), certificate.unwrap().pem());
        sandbox.write(&format!("{holder}.key"), key.serialize_pem());
    }
}

fn url(process: &mut Process, port: &str) -> String {
    process.wait_for_line(&[port, "listening on"]).rsplit(' ').next().unwrap().to_owned()
}

/// A coordinator and a query worker with every service, behind TLS, on a store with one version.
struct Servers {
    processes: [Process; 2],
    sandbox: Sandbox,
}

impl Servers {
    fn start(flags: &str) -> Self {
        let sandbox = with_road();
        issue(&sandbox, "ca", &["server", "member"]);
        issue(&sandbox, "other-ca", &["stranger"]);
        let flags = format!(
            "--store hullway-store --listen 127.0.0.1:0 --http 127.0.0.1:0 --log-level debug {TLS} {flags}"
        );
        Self {
            processes: ["coordinator", "serve --carpool --dispatch"]
                .map(|role| sandbox.spawn(&format!("{role} {flags}"))),
            sandbox,
        }
    }

    /// A connection to `port` of each server.
    fn connect(&mut self, port: &str, token: Option<&str>, holder: Option<&str>) -> [Connection; 2] {
        let file = |holder, kind| self.sandbox.path(format!("{holder}.{kind}"));
        let credentials = Credentials {
            token: token.map(|token| Token::new(token).unwrap()),
            ca: Some(file("ca", "pem")),
            identity: holder
                .map(|holder| Identity { certificate: file(holder, "pem"), key: file(holder, "key") }),
        };
        self.processes.each_mut().map(|process| connect(&url(process, port), &credentials).unwrap())
    }

    /// Each method, with the code from each server that has it.
    async fn call_all(&mut self, token: Option<&str>, holder: Option<&str>) -> Vec<(String, Code)> {
        let mut outcomes = Vec::new();
        let connections = self.connect("grpc", token, holder);
        for method in methods() {
            let before = outcomes.len();
            for connection in &connections {
                let code = call(connection.clone(), &method).await;
                outcomes.extend((code != Code::Unimplemented).then(|| (method.clone(), code)));
            }
            assert!(outcomes.len() > before, "no server has {method}");
        }
        outcomes
    }

    async fn assert_all(
        &mut self,
        token: Option<&str>,
        holder: Option<&str>,
        expected: impl Fn(Code) -> bool,
    ) {
        for (method, code) in self.call_all(token, holder).await {
            assert!(expected(code), "{method} gave {code:?} to {token:?} and {holder:?}");
        }
    }

    async fn get(&mut self, path: &str, token: Option<&str>, holder: Option<&str>) -> Vec<u16> {
        let mut statuses = Vec::new();
        for connection in self.connect("http listening", token, holder) {
            let request = http::Request::get(path).body(tonic::body::Body::empty()).unwrap();
            statuses.push(connection.oneshot(request).await.unwrap().status().as_u16());
        }
        statuses
    }

    async fn assert_probes_are_open(&mut self) {
        for connection in self.connect("grpc", None, None) {
            let mut updates =
                HealthClient::new(connection).watch(HealthCheckRequest::default()).await.unwrap();
            while updates.get_mut().message().await.unwrap().unwrap().status() != ServingStatus::Serving {}
        }
        assert_eq!(self.get("/healthz", None, None).await, [200, 200]);
        assert_eq!(self.get("/readyz", None, None).await[1], 200);
    }
}

/// Every method in the descriptors, so that a new one is covered, and reflection.
fn methods() -> Vec<String> {
    let mut methods = Vec::from(
        ["v1", "v1alpha"]
            .map(|version| format!("/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")),
    );
    for file in FileDescriptorSet::decode(DESCRIPTORS).unwrap().file {
        for service in &file.service {
            let names = service.method.iter().map(|method| method.name());
            methods.extend(names.map(|name| format!("/{}.{}/{name}", file.package(), service.name())));
        }
    }
    assert!(methods.iter().any(|method| method == "/hullway.v1.Jobs/Submit"));
    methods
}

/// Sends one empty message, which is a valid message of any type.
async fn call(connection: Connection, method: &str) -> Code {
    let mut client = tonic::client::Grpc::new(connection);
    client.ready().await.unwrap();
    let codec = tonic_prost::ProstCodec::<(), ()>::default();
    let reply = client.server_streaming(tonic::Request::new(()), method.parse().unwrap(), codec).await;
    reply.map_or_else(|status| status.code(), |_| Code::Ok)
}

fn is_admitted(code: Code) -> bool {
    !matches!(code, Code::Unauthenticated | Code::PermissionDenied)
}

fn rights_for(method: &str) -> &'static [&'static str] {
    match method.trim_start_matches("/hullway.v1.").split_once('/').unwrap() {
        ("Rebalancing", "Forecast") => &["query"],
        ("Rebalancing", _) => &["submit"],
        ("Carpool", "Match") => &["query", "submit"],
        ("Jobs" | "Dispatch" | "Carpool", _) => &["submit"],
        ("Work", _) => &["work"],
        ("Blobs", "Write") => &["submit", "work"],
        ("Blobs", "Read") => &["work", "query"],
        _ if method.starts_with("/grpc.reflection") => &["submit", "work", "query"],
        _ => &["query"],
    }
}

#[tokio::test]
async fn each_token_opens_its_own_methods_and_pages_and_no_others() {
    let mut servers = Servers::start(TOKENS);
    servers.assert_probes_are_open().await;
    for token in [None, Some("SECRET-wrong"), Some("SECRET-al")] {
        servers.assert_all(token, None, |code| code == Code::Unauthenticated).await;
        for path in ["/", "/metrics"] {
            assert_eq!(servers.get(path, token, None).await, [401, 401], "{path}");
        }
    }
    servers.assert_all(Some("SECRET-all"), None, is_admitted).await;
    for (right, pages) in [("submit", [200, 403]), ("work", [403, 403]), ("query", [403, 200])] {
        let token = format!("SECRET-{right}");
        for (method, code) in servers.call_all(Some(&token), None).await {
            assert_eq!(
                is_admitted(code),
                rights_for(&method).contains(&right),
                "{method} gave {code:?} to {right}"
            );
        }
        assert_eq!(servers.get("/", Some(&token), None).await, pages);
        assert_eq!(servers.get("/metrics", Some(&token), None).await, [200, 200]);
    }
    for process in &servers.processes {
        assert!(!(process.stdout() + &process.stderr()).contains("SECRET"));
    }
}

#[tokio::test]
async fn only_a_certificate_from_the_right_authority_gets_in() {
    let mut servers = Servers::start("--client-ca ca.pem");
    servers.assert_probes_are_open().await;
    servers.assert_all(Some("any"), None, |code| code == Code::Unauthenticated).await;
    servers.assert_all(None, Some("stranger"), |code| code == Code::Unavailable).await;
    servers.assert_all(None, Some("member"), is_admitted).await;
    assert_eq!(servers.get("/metrics", None, None).await, [401, 401]);
    assert_eq!(servers.get("/metrics", None, Some("member")).await, [200, 200]);
}

#[test]
fn a_cluster_works_with_both_certificates_and_tokens() {
    let mut servers = Servers::start(&format!("--client-ca ca.pem {TOKENS}"));
    let [coordinator, query_worker] = servers.processes.each_mut().map(|process| url(process, "grpc"));
    let sandbox = &servers.sandbox;
    let member = "--tls-cert member.pem --tls-key member.key --tls-ca ca.pem --log-level debug";
    let cluster = format!("--coordinator {coordinator} {member}");
    write_tables(sandbox, "other", 2);

    let worker = sandbox.spawn(&format!("worker {cluster} --token SECRET-work"));
    sandbox.ok(&format!("submit {cluster} --token SECRET-submit --tables other --name other --wait"));
    sandbox.write("queries.csv", "source,target,departure_s\n0,6,0\n");
    let batch = "query --batch queries.csv";
    assert_eq!(
        sandbox.ok(&format!("{batch} --server {query_worker} {member} --token SECRET-query")),
        sandbox.ok(batch)
    );
    assert!(!worker.stderr().contains("SECRET"));

    assert_contains(&sandbox.fails(1, &format!("list {cluster}")), "set HULLWAY_TOKEN");
    assert_contains(
        &sandbox.fails(1, &format!("worker {cluster} --token SECRET-query")),
        "the right to work",
    );
    assert_contains(
        &sandbox.fails(1, &format!("list --coordinator {coordinator} --tls-ca other-ca.pem")),
        "certificate",
    );
}

/// The test holds the port, so a server that gets past the rule still cannot listen.
#[test]
fn leaving_loopback_takes_protection_or_consent() {
    let sandbox = Sandbox::new();
    issue(&sandbox, "ca", &["server"]);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let anywhere = format!("0.0.0.0:{}", taken.local_addr().unwrap().port());
    for ports in [
        format!("coordinator --listen {anywhere}"),
        format!("coordinator --listen 127.0.0.1:0 --http {anywhere}"),
        format!("coordinator --listen 127.0.0.1:0 --metrics {anywhere}"),
        format!("serve --store . --listen {anywhere}"),
        format!("serve --store . --listen 127.0.0.1:0 --http {anywhere}"),
    ] {
        for flags in ["", TLS, TOKENS] {
            assert_contains(&sandbox.fails(2, &format!("{ports} {flags}")), "--insecure");
        }
        for flags in ["--insecure".to_owned(), format!("{TLS} {TOKENS}"), format!("{TLS} --client-ca ca.pem")]
        {
            assert_contains(&sandbox.fails(1, &format!("{ports} {flags}")), "in use");
        }
    }
}

#[test]
fn bad_settings_are_explained_without_their_secrets() {
    let sandbox = Sandbox::new();
    issue(&sandbox, "ca", &["server", "member"]);
    sandbox.write("broken.key", "-----BEGIN SECRET\n");
    let server = "coordinator --listen 127.0.0.1:0";
    for (line, complaint) in [
        (format!("{server} --token=SECRET-é"), "HULLWAY_TOKEN: a token must be"),
        (format!("{server} --work-token="), "HULLWAY_WORK_TOKEN: a token must be"),
        (
            format!("{server} --tls-cert server.pem --tls-key broken.key"),
            "broken.key: expected a private key",
        ),
        (
            format!("{server} --tls-cert server.pem --tls-key member.key"),
            "member.key: cannot be used with server.pem",
        ),
        (format!("{server} {TLS} --client-ca server.key"), "server.key: expected certificates"),
        ("list --coordinator http://me:SECRET@127.0.0.1:1".to_owned(), "must be http://HOST:PORT"),
        ("inspect --store s3://me:SECRET@bucket".to_owned(), "may hold no credentials"),
    ] {
        let output = sandbox.run(&line);
        assert_contains(&output.stderr, complaint);
        assert!(output.status != Some(0) && !output.stderr.contains("SECRET"), "{line}");
    }
    for role in ["coordinator", "worker", "serve", "submit", "query"] {
        let mut help = sandbox.command(&format!("{role} --help"));
        help.envs(
            ["TOKEN", "SUBMIT_TOKEN", "WORK_TOKEN", "QUERY_TOKEN"]
                .map(|name| (format!("HULLWAY_{name}"), "SECRET")),
        );
        let help = sandbox.spawn_command(help).wait().expect(0).stdout;
        assert!(help.contains("HULLWAY_TOKEN") && !help.contains("SECRET"), "{role}");
    }
}
