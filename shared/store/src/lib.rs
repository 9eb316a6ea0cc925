//! Blobs, manifests and object storage.
