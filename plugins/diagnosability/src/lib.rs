//! Diagnosability measures, observation points and diagnosis.
