//! The gRPC services, and what their servers and clients share.
