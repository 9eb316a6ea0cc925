//! Seeded random networks and the plain searches that tests compare against.
