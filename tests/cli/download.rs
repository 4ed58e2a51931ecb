//! Images named by URL, served on loopback.

use crate::project::{Project, rock};
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

const RUN: &str = "run dns --case case.yaml";

/// Each holds the whole file.
pub enum Reply {
    Status(u16),
    /// From the start, whatever was asked.
    Whole(Vec<u8>),
    /// From where it is asked to start.
    Rest(Vec<u8>),
    /// The same up to a byte, and then it hangs up or falls silent.
    Cut(Vec<u8>, usize),
    Stall(Vec<u8>, usize),
}

/// The URL of a server that gives these replies in turn, and then says where each request started.
pub fn serve(name: &str, replies: Vec<Reply>) -> (String, JoinHandle<Vec<usize>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/{name}", listener.local_addr().unwrap());
    let answer = move |reply: Reply| {
        let (mut stream, _) = listener.accept().unwrap();
        let lines = BufReader::new(&stream).lines().map(|line| line.unwrap().to_lowercase());
        let range =
            |line: String| line.strip_prefix("range: bytes=")?.trim_end_matches('-').parse().ok();
        let asked = lines.take_while(|line| !line.is_empty()).filter_map(range).last().unwrap_or(0);
        let (status, file, start, end) = match &reply {
            Reply::Status(status) => (*status, &[][..], 0, 0),
            Reply::Whole(file) => (200, &file[..], 0, file.len()),
            Reply::Rest(file) => (206, &file[..], asked, file.len()),
            Reply::Cut(file, end) | Reply::Stall(file, end) => (206, &file[..], asked, *end),
        };
        let (all, status) = (file.len(), if status == 206 && asked == 0 { 200 } else { status });
        let range = format!("Content-Range: bytes {start}-{}/{all}", all.max(1) - 1);
        let length = all - start;
        write!(stream, "HTTP/1.1 {status} X\r\n{range}\r\nContent-Length: {length}\r\n\r\n")
            .unwrap();
        stream.write_all(&file[start..end]).unwrap();
        if matches!(reply, Reply::Stall(..)) {
            let _ = stream.read(&mut [0]);
        }
        asked
    };
    (url, std::thread::spawn(move || replies.into_iter().map(answer).collect()))
}

/// A project whose image is the `file` at `url`.
pub fn project(url: &str, file: &[u8]) -> Project {
    let project = Project::with_rock("").env("MICRITE_DOWNLOAD_TIMEOUT", "2");
    let sha256: String = Sha256::digest(file).iter().map(|byte| format!("{byte:02x}")).collect();
    let source = format!("path: copy.raw, url: '{url}', sha256: {sha256}");
    project.edit("case.yaml", "path: rock.raw", &source);
    project
}

#[test]
fn an_image_is_downloaded_once_and_only_kept_if_it_is_right() {
    let replies = vec![Reply::Status(404), Reply::Whole(rock(1)), Reply::Whole(rock(0))];
    let (url, server) = serve("rock.raw?version=2", replies);
    let project = project(&url, &rock(0));
    project.fail(RUN, 1, &["404"]);
    project.fail(RUN, 2, &["SHA-256", &url]);
    assert_eq!(project.run(RUN).steps_run(), "crop download margins picture stokes survey");
    assert_eq!(server.join().unwrap(), [0; 3]);
    assert_eq!(project.run(RUN).steps_run(), "");
    assert_eq!(project.write("copy.raw", rock(0)).run(RUN).steps_run(), "crop margins survey");
    project.write("copy.raw", rock(1)).fail(RUN, 2, &["copy.raw", "SHA-256"]);
}

#[test]
fn a_download_goes_on_after_a_cut_a_stall_a_busy_server_and_a_failed_run() {
    let mut replies = vec![Reply::Cut(rock(0), 100), Reply::Stall(rock(0), 300)];
    replies.extend([503, 429, 500].map(Reply::Status).into_iter().chain([Reply::Rest(rock(0))]));
    let (url, server) = serve("rock", replies);
    let project = project(&url, &rock(0));
    project.fail(RUN, 1, &["cannot download", "500"]);
    project.run(RUN);
    assert_eq!(server.join().unwrap(), [0, 100, 300, 300, 300, 300]);
}

#[test]
fn a_download_starts_again_if_the_server_cannot_resume_or_the_file_has_changed() {
    for (second, starts) in [(vec![], &[0, 999][..]), (vec![Reply::Rest(rock(0))], &[0, 999, 0])] {
        let replies = [Reply::Cut(rock(1), 999)].into_iter().chain(second);
        let (url, server) = serve("rock", replies.chain([Reply::Whole(rock(0))]).collect());
        project(&url, &rock(0)).run(RUN);
        assert_eq!(server.join().unwrap(), starts);
    }
}

#[test]
fn a_download_is_known_by_its_content_and_checked_as_a_local_file_is() {
    let header = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 40 22 18\nspacings: 2 2 2\n\
                  units: \"um\" \"um\" \"um\"\nencoding: raw\n\n";
    let nrrd = [header.as_bytes(), &rock(0)].concat();
    for name in ["rock.nrrd/content.tif", "get.mhd?id=7"] {
        let (url, _) = serve(name, vec![Reply::Whole(nrrd.clone())]);
        let project = project(&url, &nrrd);
        project.edit("case.yaml", "4 um", "2 um").run(RUN);
        project.edit("case.yaml", "2 um", "4 um").fail(RUN, 2, &["the voxel is 2 um"]);
        project.edit("case.yaml", "18], voxel: 4", "17], voxel: 2").fail(RUN, 2, &[&url, "18"]);
    }
}

#[test]
fn a_server_is_trusted_only_with_its_certificate_in_ssl_cert_file() {
    let site = Project::with_rock("");
    let openssl = |line: &str| {
        let mut command = site.program("openssl");
        command.args(line.split_whitespace());
        command
    };
    let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem \
                   -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1 \
                   -addext basicConstraints=critical,CA:FALSE";
    assert!(openssl(certify).output().unwrap().status.success());
    let listen = "s_server -accept 127.0.0.1:0 -cert cert.pem -key key.pem -WWW";
    let mut server = openssl(listen).spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let address = lines.find_map(|line| Some(line.ok()?.strip_prefix("ACCEPT ")?.to_owned()));
    let project = project(&format!("https://{}/rock.raw", address.unwrap()), &rock(0));
    let untrusted = project.attempt(RUN);
    let trusted = project.env("SSL_CERT_FILE", site.path("cert.pem")).attempt(RUN);
    server.kill().and_then(|()| server.wait()).unwrap();
    assert!(untrusted.code == Some(1) && untrusted.stderr.contains("invalid peer certificate"));
    assert_eq!(trusted.code, Some(0), "{}", trusted.stderr);
}
