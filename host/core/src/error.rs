//! Why a job stopped.

use kensa_formats::Diagnostic;

/// A message for the user, and whose mistake it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request itself is wrong: a name, a parameter, a missing input.
    #[error("{0}")]
    Usage(String),
    /// The request was sound, but could not be carried out.
    #[error("{0}")]
    Failed(String),
}

/// The runtime's result.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The same error, with `place: ` before it.
    #[must_use]
    pub fn within(self, place: &str) -> Self {
        match self {
            Error::Usage(message) => Error::Usage(format!("{place}: {message}")),
            Error::Failed(message) => Error::Failed(format!("{place}: {message}")),
        }
    }
}

impl From<kensa_model::ParamError> for Error {
    fn from(error: kensa_model::ParamError) -> Self {
        Error::Usage(error.to_string())
    }
}

macro_rules! failures {
    ($($cause:ty),*) => {$(
        impl From<$cause> for Error {
            fn from(cause: $cause) -> Self {
                Error::Failed(cause.to_string())
            }
        }
    )*};
}

failures!(Diagnostic, kensa_engine::Error, kensa_model::NetlistError, String);
