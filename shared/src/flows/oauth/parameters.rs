//! The parameters of an OAuth request.

use crate::model::OauthCode::InvalidRequest;
use crate::model::Result;

const LONGEST_VALUE: usize = 4096;

/// A request's parameters, as names and values. A parameter with an empty value counts as absent.
pub struct Parameters(Vec<(String, String)>);

impl FromIterator<(String, String)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        Self(pairs.into_iter().filter(|(_, value)| !value.is_empty()).collect())
    }
}

impl Parameters {
    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn optional(&self, name: &str) -> Result<Option<&str>> {
        match Vec::from_iter(self.all(name))[..] {
            [] => Ok(None),
            [value] if value.len() <= LONGEST_VALUE => Ok(Some(value)),
            [_] => Err(InvalidRequest.because(format!("{name} is too long"))),
            _ => Err(InvalidRequest.because(format!("{name} is given more than once"))),
        }
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.optional(name)?.ok_or_else(|| InvalidRequest.because(format!("{name} is missing")))
    }
}
