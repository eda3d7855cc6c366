//! How many steps each level takes in a regrid interval.

/// The cheapest counts, each a multiple of the one before, for levels that are given as their cells and the steps that
/// they need. Ratios need not be those of the spacings: speeds differ from level to level, and diffusion goes as the
/// square.
pub(super) fn step_counts(levels: &[(usize, f64)]) -> Vec<usize> {
    let count = |need: f64| (need * (1.0 - 1e-9)).ceil().max(1.0) as usize;
    let needs: Vec<_> = levels.iter().map(|&(cells, need)| (cells as f64, count(need))).collect();
    // For each count of the last level so far, the least cost and the counts that have it.
    let mut chains = std::collections::BTreeMap::from([(1, (0.0, Vec::new()))]);
    for &(cells, need) in &needs {
        let mut next = std::collections::BTreeMap::<usize, (f64, Vec<usize>)>::new();
        for (&before, (cost, chain)) in &chains {
            // A few more steps than are needed may let a finer level take fewer.
            for count in (need.div_ceil(before)..).take(4).map(|ratio| ratio * before) {
                let cost = cost + cells * count as f64;
                if next.get(&count).is_none_or(|best| cost < best.0) {
                    next.insert(count, (cost, [&chain[..], &[count]].concat()));
                }
            }
        }
        chains = next.into_iter().take(32).collect();
    }
    chains.into_values().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec::new(), |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::step_counts;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_coarse_level_steps_more_often_if_that_saves_the_fine_one_steps() {
        assert_eq!(step_counts(&[(10, 3.5), (1000, 5.0)]), [5, 5]);
        assert_eq!(step_counts(&[(1000, 3.5), (10, 5.0)]), [4, 8]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn counts_nest_and_are_enough(levels in prop::collection::vec((1..10_000usize, 0.0..500.0), 1..12)) {
            let counts = step_counts(&levels);
            prop_assert!(counts.iter().zip(&levels).all(|(&count, level)| count as f64 >= level.1 - 1e-6));
            prop_assert!(counts.len() == levels.len() && counts.windows(2).all(|pair| pair[1] % pair[0] == 0));
        }
    }
}
