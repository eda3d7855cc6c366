//! The bundled case files, embedded so that an installed program has them.

macro_rules! cases {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../", $name, ".toml")))),*] };
}

/// The name and the text of every bundled case.
pub const ALL: &[(&str, &str)] = cases![
    "backstep",
    "bent-channel",
    "boundary-layer",
    "cavity",
    "cavity-eddies",
    "channel-entry",
    "contraction",
    "corner-singularity",
    "cylinder",
    "flat-plate",
    "free-cylinder",
    "inlet-step",
    "internal-layer-1d",
    "kovasznay",
    "l-shape",
    "layer-1d",
    "oblique-layer",
    "oblique-shear",
    "plume",
    "ramp-layer-1d",
    "simple-layer-1d",
    "skew-step",
    "turned-backstep",
    "turning-cylinders",
    "two-layers-1d",
];

/// The text of the bundled case with this name, in any letter case.
pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|case| case.0.eq_ignore_ascii_case(name)).map(|case| case.1)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_case_file_is_bundled() {
        for entry in std::fs::read_dir(env!("CARGO_MANIFEST_DIR")).unwrap() {
            let file = entry.unwrap().file_name().into_string().unwrap();
            if let Some(name) = file.strip_suffix(".toml").filter(|name| !name.starts_with("Cargo")) {
                assert!(super::text(name).is_some(), "{file} is not in the list");
            }
        }
    }
}
