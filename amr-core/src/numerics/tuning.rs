//! How a module states the numbers that steer it.

/// Gathers a module's numbers in one struct, the constant `TUNING`. Each is marked with where it comes from:
///
/// - `derived`: it follows from the argument in its comment.
/// - `cited`: it is from the source that its comment names.
/// - `tuned`: it was chosen by experiment, on the bundled cases and the survey of `docs/accuracy.md`. So was a bare
///   threshold or safety factor within a formula.
macro_rules! tuning {
    (@origin derived) => {};
    (@origin cited) => {};
    (@origin tuned) => {};
    ($($(#[$doc:meta])* $origin:ident $name:ident: $type:ty = $value:expr;)*) => {
        $(tuning!(@origin $origin);)*
        struct Tuning {
            $($(#[$doc])* $name: $type),*
        }
        const TUNING: Tuning = Tuning { $($name: $value),* };
    };
}

pub(crate) use tuning;
