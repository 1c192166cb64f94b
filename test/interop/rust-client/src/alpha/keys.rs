use crate::ed25519::{ALGORITHM, Key, SecretKey, Sig};
use polyproto_alpha::certs::PublicKeyInfo;
use polyproto_alpha::errors::{ConversionError, PublicKeyError};
use polyproto_alpha::key::{PrivateKey, PublicKey};
use polyproto_alpha::signature::Signature;
use polyproto_alpha::spki::AlgorithmIdentifierOwned;

impl Signature for Sig {
    type Signature = Vec<u8>;

    fn as_signature(&self) -> &Vec<u8> {
        &self.0
    }

    fn algorithm_identifier() -> AlgorithmIdentifierOwned {
        ALGORITHM
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

impl PublicKey<Sig> for Key {
    fn verify_signature(&self, signature: &Sig, data: &[u8]) -> Result<(), PublicKeyError> {
        self.has_signed(signature, data).then_some(()).ok_or(PublicKeyError::BadSignature)
    }

    fn public_key_info(&self) -> PublicKeyInfo {
        PublicKeyInfo { algorithm: ALGORITHM, public_key_bitstring: self.0.clone() }
    }

    fn try_from_public_key_info(info: PublicKeyInfo) -> Result<Self, ConversionError> {
        Ok(Self(info.public_key_bitstring))
    }
}

impl PrivateKey<Sig> for SecretKey {
    type PublicKey = Key;

    fn pubkey(&self) -> &Key {
        &self.public
    }

    fn sign(&self, data: &[u8]) -> Sig {
        self.signature_of(data)
    }
}
