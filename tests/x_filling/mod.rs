//! X-filling, field self-test and binding for diagnosis.
