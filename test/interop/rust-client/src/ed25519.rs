//! The crate brings no signature algorithm. Each release's traits for these types are in its `keys` module.

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use polyproto::der::asn1::BitString;
use polyproto::spki::{self, AlgorithmIdentifierOwned, ObjectIdentifier};

pub const ALGORITHM: AlgorithmIdentifierOwned =
    AlgorithmIdentifierOwned { oid: ObjectIdentifier::new_unwrap("1.3.101.112"), parameters: None };

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sig(pub Vec<u8>);

impl std::fmt::Display for Sig {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&hex::encode(&self.0))
    }
}

impl spki::SignatureBitStringEncoding for Sig {
    fn to_bitstring(&self) -> polyproto::der::Result<BitString> {
        BitString::from_bytes(&self.0)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Key(pub BitString);

impl Key {
    pub fn has_signed(&self, signature: &Sig, data: &[u8]) -> bool {
        let check =
            || VerifyingKey::try_from(self.0.raw_bytes())?.verify_strict(data, &signature.0[..].try_into()?);
        check().is_ok()
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct SecretKey {
    secret: SigningKey,
    pub public: Key,
}

impl SecretKey {
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let secret = SigningKey::from_bytes(seed);
        let bits =
            BitString::from_bytes(secret.verifying_key().as_bytes()).expect("32 bytes fit a bit string");
        Self { secret, public: Key(bits) }
    }

    pub fn signature_of(&self, data: &[u8]) -> Sig {
        Sig(self.secret.sign(data).to_bytes().into())
    }
}
