//! Loads artifacts and answers journey queries.
