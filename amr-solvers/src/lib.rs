//! Patch solvers for `amr-core`.
