//! Switches on the tests of real rocks when their folder is named, and finds hypre for the worker.

use std::path::{Path, PathBuf};
use std::{env, ffi::OsString, fs};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(reference_data, hypre_int64, hypre_big_int64)");
    if setting("MICRITE_DATA").is_some() {
        println!("cargo::rustc-cfg=reference_data");
    }
    if env::var_os("CARGO_FEATURE_BOOMERAMG").is_some()
        && let Err(cause) = link_hypre()
    {
        println!(
            "cargo::error={cause}. Install it (`apt-get install libhypre-dev`), name its prefix in \
             HYPRE_DIR, or build with --no-default-features."
        );
    }
}

fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty())
}

/// Links the worker alone to hypre, and takes the integer widths from that library's own header.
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
    let defined = |name: &str| {
        config.lines().find_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["#define", key, value] if key == name => Some(value.trim_matches('"')),
            _ => None,
        })
    };
    let unfit = [
        "HYPRE_SEQUENTIAL",
        "HYPRE_SINGLE",
        "HYPRE_LONG_DOUBLE",
        "HYPRE_COMPLEX",
        "HYPRE_USING_GPU",
    ];
    if let Some(option) = unfit.into_iter().find(|option| defined(option).is_some()) {
        return Err(format!("micrite needs a hypre that is built without {option}"));
    }
    if defined("HYPRE_BIGINT").is_some() {
        println!("cargo::rustc-cfg=hypre_int64");
    }
    if defined("HYPRE_BIGINT").or(defined("HYPRE_MIXEDINT")).is_some() {
        println!("cargo::rustc-cfg=hypre_big_int64");
    }

    println!("cargo::rustc-link-arg-bin=micrite-worker={}", library.display());
    if let Some(folder) = library.parent().filter(|_| prefix != Path::new("/usr")) {
        println!("cargo::rustc-link-arg-bin=micrite-worker=-Wl,-rpath,{}", folder.display());
    }
    Ok(())
}
