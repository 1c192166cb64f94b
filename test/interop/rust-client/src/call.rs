use crate::ed25519::SecretKey;
use polyproto::url::Url;
use reqwest::header::HeaderMap;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub type Result<T = Value> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A method's name and its arguments, as one JSON object.
pub struct Call(pub Value);

impl Call {
    pub fn method(&self) -> &str {
        self.0["method"].as_str().unwrap_or_default()
    }

    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        Ok(T::deserialize(&self.0[name]).map_err(|error| format!("argument {name}: {error}"))?)
    }

    pub fn text(&self, name: &str) -> Result<String> {
        self.get(name)
    }

    pub fn server(&self) -> Result<Url> {
        self.get("server")
    }

    pub fn key(&self) -> Result<SecretKey> {
        Ok(SecretKey::from_seed(hex::decode(self.text("seed")?)?.as_slice().try_into()?))
    }

    /// What the HTTP client sends with every request, for methods that have no parameter for it.
    pub fn headers(&self) -> Result<HeaderMap> {
        let given: Option<std::collections::HashMap<String, String>> = self.get("headers")?;
        Ok(HeaderMap::try_from(&given.unwrap_or_default())?)
    }

    pub fn serials<Serial: From<u128>>(&self) -> Result<Vec<Serial>> {
        self.get::<Vec<String>>("serials")?.iter().map(|text| Ok(text.parse::<u128>()?.into())).collect()
    }

    pub fn unknown(&self) -> Result {
        Err(format!("unknown method {}", self.method()).into())
    }
}
