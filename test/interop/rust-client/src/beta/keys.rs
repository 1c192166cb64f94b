use crate::ed25519::{ALGORITHM, Key, SecretKey, Sig};
use polyproto::certs::PublicKeyInfo;
use polyproto::errors::{CertificateConversionError, InvalidInput, PublicKeyError};
use polyproto::key::{PrivateKey, PublicKey};
use polyproto::signature::Signature;
use polyproto::spki::AlgorithmIdentifierOwned;

impl Signature for Sig {
    type Signature = Vec<u8>;

    fn as_signature(&self) -> &Vec<u8> {
        &self.0
    }

    fn algorithm_identifier() -> AlgorithmIdentifierOwned {
        ALGORITHM
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, InvalidInput> {
        Ok(Self(bytes.into()))
    }

    fn as_bytes(&self) -> Vec<u8> {
        self.0.clone()
    }
}

impl PublicKey<Sig> for Key {
    fn verify_signature(&self, signature: &Sig, data: &[u8]) -> Result<(), PublicKeyError> {
        self.has_signed(signature, data).then_some(()).ok_or(PublicKeyError::BadSignature)
    }

    fn public_key_info(&self) -> Result<PublicKeyInfo, PublicKeyError> {
        Ok(PublicKeyInfo { algorithm: ALGORITHM, public_key_bitstring: self.0.clone() })
    }

    fn try_from_public_key_info(info: PublicKeyInfo) -> Result<Self, CertificateConversionError> {
        Ok(Self(info.public_key_bitstring))
    }
}

impl PrivateKey<Sig> for SecretKey {
    type PublicKey = Key;

    fn pubkey(&self) -> Key {
        self.public.clone()
    }

    fn sign(&self, data: &[u8]) -> Sig {
        self.signature_of(data)
    }
}
