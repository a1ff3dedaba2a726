//! The SDK for Kensa plugins.
