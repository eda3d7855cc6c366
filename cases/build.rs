//! Lists the cases and the files that they read, so that a new one is bundled by being here.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=.");
    let (mut names, mut files) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(".")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        names.extend(file.strip_suffix(".toml").filter(|name| !name.starts_with("Cargo")).map(String::from));
        files.extend([".dat", ".stl"].iter().any(|extension| file.ends_with(extension)).then_some(file));
    }
    names.sort();
    files.sort();
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("all.rs"), format!("cases!{names:?}"))?;
    Ok(fs::write(Path::new(&out).join("files.rs"), format!("files!{files:?}"))?)
}
