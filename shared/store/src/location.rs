//! From a store's URL to a client for it.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ClientOptions, ObjectStore};
use url::Url;

use crate::{Error, Result};

/// What `gcloud auth application-default login` writes in the home folder, and the client reads by itself.
const GCLOUD_LOGIN: &str = ".config/gcloud/application_default_credentials.json";

/// Where a store is: a path, or a `file://`, `s3://`, `gs://` or `az://` URL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Folder(PathBuf),
    Bucket(Url),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct OpenOptions {
    /// Make the folder if there is none. A bucket is never made.
    pub create: bool,
    /// Without other credentials, ask the cloud's metadata service for the machine's own.
    pub instance_credentials: bool,
}

impl FromStr for Location {
    type Err = Error;

    /// The errors do not repeat the URL, which may hold a secret.
    fn from_str(text: &str) -> Result<Self> {
        let invalid = |cause: &str| Error::Invalid(format!("the store's URL {cause}"));
        if text.is_empty() {
            return Err(invalid("is empty"));
        }
        if !text.contains("://") {
            return Ok(Self::Folder(text.into()));
        }
        let url = Url::parse(text).map_err(|cause| invalid(&format!("is not valid: {cause}")))?;
        if !url.username().is_empty() || url.password().is_some() || url.query().is_some() {
            return Err(invalid("may hold no credentials or options: set the cloud's own variables"));
        }
        match url.scheme() {
            "file" => url.to_file_path().map(Self::Folder).map_err(|()| invalid("must be file:///FULL/PATH")),
            "s3" | "gs" | "az" if url.has_host() => Ok(Self::Bucket(url)),
            _ => Err(invalid("must be a path, file:///PATH, s3://BUCKET, gs://BUCKET or az://CONTAINER")),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(formatter),
            Self::Bucket(url) => url.fmt(formatter),
        }
    }
}

impl Location {
    pub fn connect(&self, options: OpenOptions) -> Result<Arc<dyn ObjectStore>> {
        match self {
            Self::Folder(path) => open_folder(path, options),
            Self::Bucket(url) => open_bucket(url, &Variables::of_process(), options),
        }
    }
}

fn open_folder(path: &std::path::Path, options: OpenOptions) -> Result<Arc<dyn ObjectStore>> {
    if options.create {
        std::fs::create_dir_all(path).map_err(Error::file(path))?;
    } else if !path.is_dir() {
        return Err(Error::NoVersion(format!(
            "there is no store at {}; give its place with --store, or make one with `hullway build`",
            path.display()
        )));
    }
    Ok(Arc::new(LocalFileSystem::new_with_prefix(path)?.with_fsync(true)))
}

/// Environment variables that are not empty, by their names in lower case.
struct Variables(Vec<(String, String)>);

impl Variables {
    fn of_process() -> Self {
        let texts = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.to_str()?.to_ascii_lowercase(), value.into_string().ok()?))
        });
        Self(texts.filter(|(_, value)| !value.is_empty()).collect())
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    /// Hands `builder` each variable with `prefix` that it knows.
    fn configure<B, K: FromStr>(&self, prefix: &str, builder: B, set: impl Fn(B, K, String) -> B) -> B {
        let own = self.0.iter().filter(|(name, _)| name.starts_with(prefix));
        let settings = own.filter_map(|(name, value)| Some((name.parse().ok()?, value.clone())));
        settings.fold(builder, |builder, (key, value)| set(builder, key, value))
    }
}

fn open_bucket(url: &Url, variables: &Variables, options: OpenOptions) -> Result<Arc<dyn ObjectStore>> {
    crate::tls_provider();
    let bucket = url.host_str().unwrap_or_default();
    let prefix =
        Path::from_url_path(url.path()).map_err(|cause| Error::Invalid(format!("{url}: {cause}")))?;
    let require = |has_credentials, names| require_credentials(url, has_credentials, names, options);
    // A download may take any time, so long as it keeps moving. The read timeout also covers the sending
    // of a request, so each part of an upload has that long.
    let client = ClientOptions::new().with_timeout_disabled().with_read_timeout(Duration::from_secs(60));
    let objects: Box<dyn ObjectStore> = match url.scheme() {
        "s3" => {
            let builder = AmazonS3Builder::new().with_client_options(client);
            let builder = variables.configure("aws_", builder, AmazonS3Builder::with_config);
            require(s3_has_credentials(&builder), "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")?;
            Box::new(builder.with_bucket_name(bucket).build()?)
        }
        "gs" => {
            let builder = GoogleCloudStorageBuilder::new().with_client_options(client);
            let builder = variables.configure("google_", builder, GoogleCloudStorageBuilder::with_config);
            require(google_has_credentials(&builder, variables), "GOOGLE_APPLICATION_CREDENTIALS")?;
            Box::new(builder.with_bucket_name(bucket).build()?)
        }
        _ => {
            let builder = MicrosoftAzureBuilder::new().with_client_options(client);
            let mut builder = variables.configure("azure_", builder, MicrosoftAzureBuilder::with_config);
            if let Some(endpoint) = variables.get("identity_endpoint") {
                builder = builder.with_msi_endpoint(endpoint);
            }
            require(
                azure_has_credentials(&builder),
                "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY",
            )?;
            Box::new(builder.with_container_name(bucket).build()?)
        }
    };
    Ok(Arc::new(PrefixStore::new(objects, prefix)))
}

fn require_credentials(url: &Url, has_credentials: bool, names: &str, options: OpenOptions) -> Result<()> {
    (has_credentials || options.instance_credentials).then_some(()).ok_or_else(|| {
        Error::Invalid(format!(
            "no credentials for {url}: set {names}, or pass --instance-credentials to use this machine's own"
        ))
    })
}

// These three are false whenever the client would fall back on the metadata service unasked.

fn s3_has_credentials(builder: &AmazonS3Builder) -> bool {
    use AmazonS3ConfigKey as Key;
    let has = |key| builder.get_config_value(&key).is_some();
    has(Key::AccessKeyId)
        || has(Key::WebIdentityTokenFile) && has(Key::RoleArn)
        || has(Key::ContainerCredentialsRelativeUri)
        || has(Key::ContainerCredentialsFullUri) && has(Key::ContainerAuthorizationTokenFile)
        || is_true(builder.get_config_value(&Key::SkipSignature))
}

fn google_has_credentials(builder: &GoogleCloudStorageBuilder, variables: &Variables) -> bool {
    use GoogleConfigKey as Key;
    let has = |key| builder.get_config_value(&key).is_some();
    let has_login = |home| std::path::Path::new(home).join(GCLOUD_LOGIN).exists();
    [Key::ServiceAccount, Key::ServiceAccountKey, Key::ApplicationCredentials, Key::BearerToken]
        .into_iter()
        .any(has)
        || variables.get("home").is_some_and(has_login)
        || is_true(builder.get_config_value(&Key::SkipSignature))
}

fn azure_has_credentials(builder: &MicrosoftAzureBuilder) -> bool {
    use AzureConfigKey as Key;
    let has = |key| builder.get_config_value(&key).is_some();
    let is_on = |key| is_true(builder.get_config_value(&key));
    [Key::AccessKey, Key::SasKey, Key::Token, Key::MsiEndpoint].into_iter().any(has)
        || has(Key::ClientId)
            && has(Key::AuthorityId)
            && (has(Key::ClientSecret) || has(Key::FederatedTokenFile))
        || builder.get_config_value(&Key::CredentialType).is_some_and(|kind| kind != "auto")
        || [Key::UseAzureCli, Key::UseEmulator, Key::SkipSignature].into_iter().any(is_on)
}

fn is_true(value: Option<String>) -> bool {
    value.is_some_and(|value| ["1", "true", "on", "yes", "y"].contains(&&*value.to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_read_or_refused_without_echo() {
        assert_eq!("a b/c".parse::<Location>().unwrap(), Location::Folder("a b/c".into()));
        assert_eq!("file:///a%20b/c".parse::<Location>().unwrap(), Location::Folder("/a b/c".into()));
        assert_eq!("gs://bucket/deep/er".parse::<Location>().unwrap().to_string(), "gs://bucket/deep/er");
        for text in
            ["", "s3://", "ftp://SECRET", "s3://key:SECRET@bucket", "az://box?sig=SECRET", "file://SECRET/a"]
        {
            assert!(!text.parse::<Location>().unwrap_err().to_string().contains("SECRET"));
        }
    }

    /// Only makes a client, which sends nothing.
    fn open(url: &str, settings: &[(&str, &str)]) -> Result<()> {
        let endpoints =
            ["aws_endpoint", "aws_metadata_endpoint", "google_base_url", "azure_storage_endpoint"];
        let all = settings.iter().copied().chain(endpoints.map(|name| (name, "http://127.0.0.1:1")));
        let variables = Variables(all.map(|(name, value)| (name.to_owned(), value.to_owned())).collect());
        open_bucket(&url.parse().unwrap(), &variables, OpenOptions::default()).map(drop)
    }

    #[test]
    fn a_machine_s_own_credentials_must_be_asked_for() {
        let account = ("azure_storage_account_name", "dummy");
        for (url, incomplete) in [
            ("s3://bucket", vec![]),
            ("s3://bucket", vec![("aws_role_arn", "dummy"), ("aws_skip_signature", "false")]),
            ("gs://bucket", vec![]),
            ("az://box", vec![account, ("azure_client_id", "dummy")]),
        ] {
            assert!(open(url, &incomplete).unwrap_err().to_string().contains("--instance-credentials"));
        }
        let asked = OpenOptions { create: false, instance_credentials: true };
        require_credentials(&"s3://bucket".parse().unwrap(), false, "", asked).unwrap();
    }

    #[test]
    fn a_gcloud_login_counts_as_credentials() {
        let home = tempfile::tempdir().unwrap();
        let variables = Variables(vec![("home".to_owned(), home.path().display().to_string())]);
        let counts = || google_has_credentials(&GoogleCloudStorageBuilder::new(), &variables);
        assert!(!counts());
        let login = home.path().join(GCLOUD_LOGIN);
        std::fs::create_dir_all(login.parent().unwrap()).unwrap();
        std::fs::write(login, "{}").unwrap();
        assert!(counts());
    }

    #[test]
    fn each_cloud_takes_its_usual_variables() {
        let google_key = r#"{"disable_oauth":true,"client_email":"","private_key":"","private_key_id":""}"#;
        let azure = [("azure_storage_account_name", "dummy"), ("azure_storage_account_key", "ZHVtbXk=")];
        open("s3://bucket/a", &[("aws_access_key_id", "dummy"), ("aws_secret_access_key", "dummy")]).unwrap();
        open("gs://bucket/a", &[("google_service_account_key", google_key)]).unwrap();
        open("gs://bucket/a", &[("google_bearer_token", "dummy")]).unwrap();
        open("az://box/a", &azure).unwrap();
    }
}
