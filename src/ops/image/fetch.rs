//! Copies a URL into a file, and goes on from where it was after a fault.

use crate::error::IoContext;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

/// The seconds of silence that end the first attempt. Each further one waits that much longer.
const TIMEOUT_SECONDS: f64 = 20.0;
/// The environment variable that overrides them.
const TIMEOUT_VARIABLE: &str = "MICRITE_DOWNLOAD_TIMEOUT";
/// A download is given up after this many attempts in a row that bring no new byte.
const ATTEMPTS: u32 = 3;

/// How one request ended.
enum Attempt {
    /// `resumed` if the file had its start from an earlier reply.
    Complete {
        resumed: bool,
    },
    /// Another attempt may do better.
    Interrupted(String),
    Refused(String),
}

/// Completes the file at `path`, which may hold the start. Says whether it was put together from
/// several replies.
pub fn fetch(url: &str, path: &Path, limit: u64) -> Result<bool> {
    let seconds =
        std::env::var(TIMEOUT_VARIABLE).map_or(Some(TIMEOUT_SECONDS), |text| text.parse().ok());
    let seconds = seconds.filter(|seconds| (0.01..1e6).contains(seconds)).ok_or_else(|| {
        Error::input(format!("{TIMEOUT_VARIABLE} is not a number of seconds"))
            .fix("correct or unset it")
    })?;
    let (timeout, tls) = (Duration::from_secs_f64(seconds), tls());
    let length = || fs::metadata(path).map_or(0, |file| file.len());
    let (mut furthest, mut failures) = (length(), 0);
    let cause = loop {
        let patience = Some(timeout * (failures + 1));
        let config =
            ureq::Agent::config_builder().tls_config(tls.clone()).http_status_as_error(false);
        let agent = config.timeout_connect(patience).timeout_per_read(patience).build().new_agent();
        match attempt(&agent, url, path, length(), limit)? {
            Attempt::Complete { resumed } => return Ok(resumed),
            Attempt::Refused(cause) => break cause,
            Attempt::Interrupted(cause) => {
                failures = if length() > furthest { 0 } else { failures + 1 };
                furthest = furthest.max(length());
                if failures == ATTEMPTS {
                    break cause;
                }
                eprintln!("{cause}; trying again from byte {}", length());
                std::thread::sleep(timeout / 20 * failures);
            }
        }
    };
    Err(Error::failed(format!("cannot download {url}: {cause}")).fix(
        "run again, or fetch the file yourself and name it as the image's `path`; \
         SSL_CERT_FILE names the certificates to trust",
    ))
}

/// Trusts `SSL_CERT_FILE` and `SSL_CERT_DIR`, or else the system's roots, or else built-in ones.
#[allow(
    deprecated,
    reason = "it lacks post-quantum key exchange, which a public file can do without"
)]
fn tls() -> TlsConfig {
    let found = rustls_native_certs::load_native_certs();
    found.errors.iter().for_each(|error| eprintln!("cannot read the certificates: {error}"));
    let roots: Vec<_> =
        found.certs.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    TlsConfig::builder()
        .root_certs(if roots.is_empty() { RootCerts::WebPki } else { roots.into() })
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .build()
}

/// Asks for what follows the `have` bytes at `path`. Only a fault in writing them is an error.
fn attempt(agent: &ureq::Agent, url: &str, path: &Path, have: u64, limit: u64) -> Result<Attempt> {
    let range = format!("bytes={have}-");
    let request = if have > 0 { agent.get(url).header("Range", &range) } else { agent.get(url) };
    let reply = match request.call() {
        Ok(reply) => reply,
        // A certificate that is not trusted comes as invalid data.
        Err(ureq::Error::Io(e)) if e.kind() != ErrorKind::InvalidData => {
            return Ok(Attempt::Interrupted(e.to_string()));
        }
        Err(
            e @ (ureq::Error::Timeout(_)
            | ureq::Error::HostNotFound
            | ureq::Error::ConnectionFailed),
        ) => {
            return Ok(Attempt::Interrupted(e.to_string()));
        }
        Err(e) => return Ok(Attempt::Refused(e.to_string())),
    };
    let sent = reply.headers().get("Content-Range").and_then(|range| range.to_str().ok());
    let status = format!("the server answers {}", reply.status());
    let start = match reply.status().as_u16() {
        206 if sent.is_some_and(|sent| sent.starts_with(&range.replace('=', " "))) => have,
        // Nothing follows what is here, or something else does. The checksum will tell.
        206 | 416 if have > 0 => return Ok(Attempt::Complete { resumed: true }),
        200..300 => 0,
        408 | 429 | 500.. => return Ok(Attempt::Interrupted(status)),
        _ => return Ok(Attempt::Refused(status)),
    };
    let mut file = File::options().append(true).create(true).open(path).at(path)?;
    file.set_len(start).at(path)?;
    let (mut body, mut buffer, mut bytes) =
        (reply.into_body().into_reader(), vec![0; 1 << 16], start);
    while bytes <= limit {
        match body.read(&mut buffer) {
            Ok(0) => return Ok(Attempt::Complete { resumed: start > 0 }),
            Ok(n) => {
                file.write_all(&buffer[..n]).at(path)?;
                bytes += n as u64;
            }
            Err(e) => return Ok(Attempt::Interrupted(e.to_string())),
        }
    }
    file.set_len(0).at(path)?;
    Ok(Attempt::Refused("the reply is far longer than an image of this `size`".into()))
}
