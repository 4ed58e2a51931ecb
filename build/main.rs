//! Switches on the tests of real rocks when their folder is named, tells the programs their commit,
//! and finds hypre for the worker.

mod commit;
mod hypre;

use std::path::{Path, PathBuf};
use std::{env, ffi::OsString, fs};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(reference_data)");
    if setting("MICRITE_DATA").is_some() {
        println!("cargo::rustc-cfg=reference_data");
    }
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    fs::write(output("commit.rs"), commit::source(&package)).expect("cargo made this folder");
    if env::var_os("CARGO_FEATURE_BOOMERAMG").is_some()
        && let Err(cause) = link_hypre()
    {
        println!(
            "cargo::error={cause}. Install one (`apt-get install libhypre-dev`), name its prefix in \
             HYPRE_DIR, or build with --no-default-features."
        );
    }
}

fn output(name: &str) -> PathBuf {
    PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join(name)
}

fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty())
}

/// Links the worker alone to hypre, and adapts it to that library's own header.
fn link_hypre() -> Result<(), String> {
    // Debian installs its 64-bit builds side by side, with `64` or `64m` after the name.
    let variant = setting("HYPRE_VARIANT").unwrap_or_default().to_string_lossy().into_owned();
    let prefix = setting("HYPRE_DIR").map_or("/usr".into(), PathBuf::from);
    let find = |folders: &[&str], file: &str| {
        let mut paths = folders.iter().map(|folder| prefix.join(folder).join(file));
        let found = paths.find(|path| path.is_file()).and_then(|path| path.canonicalize().ok());
        found.ok_or_else(|| format!("hypre's {file} is not under {}", prefix.display()))
    };
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    let multiarch = format!("lib/{architecture}-linux-gnu");
    let header = find(&[&format!("include/hypre{variant}"), "include"], "HYPRE_config.h")?;
    let library = find(&[&multiarch, "lib64", "lib"], &format!("libHYPRE{variant}.so"))?;
    println!("cargo::rerun-if-changed={}", header.display());

    let config = fs::read_to_string(&header).map_err(|cause| cause.to_string())?;
    // A file and not `cfg` options, so that another hypre does not compile the library afresh.
    let ([int, big], start) = hypre::interface(&config)?;
    let source = format!(
        "pub type Int = i{int};\npub type BigInt = i{big};\n\
         macro_rules! start_symbol {{ () => {{ {start:?} }} }}\n"
    );
    fs::write(output("hypre.rs"), source).map_err(|cause| cause.to_string())?;

    println!("cargo::rustc-link-arg-bin=micrite-worker={}", library.display());
    if let Some(folder) = library.parent().filter(|_| prefix != Path::new("/usr")) {
        println!("cargo::rustc-link-arg-bin=micrite-worker=-Wl,-rpath,{}", folder.display());
    }
    Ok(())
}
