//! Tells the tests whether real data are at hand, so that those that need it are otherwise listed as ignored.

fn main() {
    println!("cargo::rerun-if-env-changed=HIERNET_DATA");
    println!("cargo::rustc-check-cfg=cfg(real_data)");
    if std::env::var_os("HIERNET_DATA").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=real_data");
    }
}
