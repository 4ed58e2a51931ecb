//! Switches on the tests of real rocks when their folder is named.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(reference_data)");
    println!("cargo::rerun-if-env-changed=MICRITE_DATA");
    if std::env::var_os("MICRITE_DATA").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=reference_data");
    }
}
