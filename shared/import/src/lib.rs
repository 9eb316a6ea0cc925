//! Readers for GTFS, OSM, GBFS and network tables.
