//! What a pass is made of: the [`Design`] that it changes, its [`Session`], and the [`Catalogue`]
//! that lists it. Nothing here knows a sandbox or touches a file.

pub mod params;
pub mod profile;
pub mod shard;

mod catalogue;
mod design;
mod error;
mod formats;
mod session;
mod slot;

pub use catalogue::{Catalogue, Context, Kind, Pass};
pub use design::{Design, Shared};
pub use error::{Error, Result};
pub use formats::{Included, Loader, Reader, Writer};
pub use kensa_formats::did_you_mean;
pub use session::{Limits, Observer, Session, Silent};
pub use shard::Shard;
pub use slot::release_memory;

/// The version of Kensa.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
