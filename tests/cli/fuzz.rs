//! Damaged cases and settings are read or refused with a message; they never cause a panic.

use amr_io::case::Case;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "", "0", "-1", "1e308", "1e-320", "9223372036854775807", "true", "[]", "{}", "[[1]]", "[0]", "[0, 0, 0]", "\"\"",
    "\"x\"", "\"phi\"", "\"1/0\"", "\"all\"", "\"é−\\t(\"", "'''\n'''", "2020-01-01", "“", "\n", "[", "]", "\"", "=", ".",
];

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "Re", "eps", "title", "parameters", "domain", "min", "cells", "equation", "kind", "boundary", "1", "side", "report",
    "adapt", "tolerance", "refine", "solver", "exact", "phi", "", "é",
];

fn read(text: &str, settings: &[String]) -> Result<(), TestCaseError> {
    if let Err(error) = Case::parse_with("fuzzed.toml", text, settings, amr_cases::FILES, &amr_cli::kinds()) {
        let message = error.to_string();
        prop_assert!(message.contains("fuzzed.toml") || message.contains("--set"), "{message}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1500)
    })]

    #[test]
    fn any_value_for_any_key((_, text) in select(amr_cases::ALL), line: Index, piece in select(PIECES)) {
        let entries: Vec<_> = text.lines().filter_map(|line| Some((line, line.split_once(" = ")?.0))).collect();
        let (line, key) = line.get(&entries);
        read(&text.replacen(line, &format!("{key} = {piece}"), 1), &[])?;
    }

    #[test]
    fn any_splice((_, text) in select(amr_cases::ALL), at: Index, cut in 0..30usize, piece in select(PIECES)) {
        let at = at.index(text.chars().count());
        let spliced: String = text.chars().take(at).chain(piece.chars()).chain(text.chars().skip(at + cut)).collect();
        read(&spliced, &[])?;
    }

    #[test]
    fn any_setting(
        (_, text) in select(amr_cases::ALL),
        key in prop::collection::vec(select(KEYS), 1..4),
        value in prop::collection::vec(select(PIECES), 1..3),
    ) {
        read(text, &[format!("{}={}", key.join("."), value.concat())])?;
    }
}
