//! The bundled case files, embedded so that an installed program has them.

macro_rules! cases {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $name, ".toml")))),*]
    };
}

macro_rules! files {
    ($($name:literal),*) => {
        &[$(($name, include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $name)))),*]
    };
}

/// The name and the contents of every file that a bundled case reads.
pub const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// Those that the text of a bundled case names.
pub fn files_of(text: &str) -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES.iter().copied().filter(move |file| text.contains(&format!("file = \"{}\"", file.0)))
}

/// The name and the text of every bundled case.
pub const ALL: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/all.rs"));

/// The text of the bundled case with this name, in any letter case.
pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|case| case.0.eq_ignore_ascii_case(name)).map(|case| case.1)
}
