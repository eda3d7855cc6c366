//! Everything that `amr` reads and writes: case files, expressions and point lists in; solutions,
//! summaries and pictures out. Nothing here knows how an equation is discretised.
