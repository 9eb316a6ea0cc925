//! GTFS, zips, OSM as XML and PBF, GBFS stations and lists of stations: an error, or a sound network.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    hullway_fuzz::import(input).iter().for_each(hullway_fuzz::assert_storable);
});
