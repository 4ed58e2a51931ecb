//! Images named by URL, served on loopback.

use crate::project::{HALVES, Project, rock};
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

#[test]
fn an_image_is_downloaded_once_and_only_kept_if_it_is_right() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/rock.raw?version=2", listener.local_addr().unwrap());
    let image = rock(0);
    let replies = [
        ("404 Not Found", Vec::new(), 0),
        ("200 OK", image[..99].to_vec(), image.len()),
        ("200 OK", rock(1), image.len()),
        ("200 OK", rock(0), image.len()),
    ];
    let server = std::thread::spawn(move || {
        for (status, body, length) in replies {
            let (mut stream, _) = listener.accept().unwrap();
            BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
            write!(
                stream,
                "HTTP/1.1 {status}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n"
            )
            .unwrap();
            stream.write_all(&body).unwrap();
        }
    });
    let project = Project::with_rock(HALVES);
    let run = "run dns --case case.yaml";
    project.run(&format!("{run} --cache local"));
    let expected = project.read("results/results.csv");
    let sha256: String = Sha256::digest(&image).iter().map(|byte| format!("{byte:02x}")).collect();
    project.edit(
        "case.yaml",
        "path: rock.raw",
        &format!("path: copy.raw, url: '{url}', sha256: {sha256}"),
    );
    project.fail(run, 1, &["404"]);
    project.fail(run, 1, &["cannot download"]);
    project.fail(run, 2, &["SHA-256", &sha256]);
    assert_eq!(project.run(run).steps_run(), "crop download picture stokes");
    assert_eq!(project.read("results/results.csv"), expected);
    server.join().unwrap();
    assert_eq!(project.run(run).steps_run(), "");
    project.write("copy.raw", rock(1)).fail(run, 2, &["copy.raw", "SHA-256"]);
}
