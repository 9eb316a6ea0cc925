//! Hierarchies, operator hulls, ULTRA shortcuts and queries.
