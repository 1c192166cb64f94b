//! Release 0.9.

mod keys;

use crate::call::{Call, Result};
use crate::ed25519::{Key, Sig};
use polyproto_alpha::api::HttpClient;
use polyproto_alpha::certs::{SessionId, Target, capabilities::Capabilities, idcert::IdCert, idcsr::IdCsr};
use polyproto_alpha::der::pem::LineEnding::LF;
use serde_json::json;

type Cert = IdCert<Sig, Key>;

fn csr(call: &Call) -> Result<IdCsr<Sig, Key>> {
    let fid = call.text("fid")?;
    let (name, domain) = fid.split_once('@').ok_or("no federation ID")?;
    let (domain, session) = (domain.replace('.', ",DC="), call.text("sessionId")?);
    let subject = format!("CN={name},DC={domain},UID={fid},uniqueIdentifier={session}").parse()?;
    Ok(IdCsr::new(&subject, &call.key()?, &Capabilities::default_actor(), Some(Target::Actor))?)
}

pub async fn run(call: &Call) -> Result {
    let mut http = HttpClient::new(call.server()?.as_str())?;
    // The crate's methods ignore `HttpClient::headers`, so a token has to be built into the inner client.
    http.client = reqwest::Client::builder().default_headers(call.headers()?).build()?;
    let time: Option<u64> = call.get("time")?;
    let session =
        call.get::<Option<String>>("sessionId")?.map(|id| SessionId::new_validated(&id)).transpose()?;

    Ok(match call.method() {
        "csr" => json!(csr(call)?.to_pem(LF)?),
        "verify" => {
            let now = polyproto_alpha::api::core::current_unix_time();
            let root = Cert::from_pem_unchecked(&call.text("root")?)?;
            root.full_verify_home_server(now)?;
            let key = &root.id_cert_tbs.subject_public_key;
            json!(Cert::from_pem(&call.text("pem")?, Target::Actor, now, key)?.to_pem(LF)?)
        }
        "get_challenge_string" => json!(http.get_challenge_string().await?),
        "rotate_server_identity_key" => {
            json!(http.rotate_server_identity_key::<Sig, Key>().await?.to_pem(LF)?)
        }
        "get_server_id_cert" => json!(http.get_server_id_cert::<Sig, Key>(time).await?.to_pem(LF)?),
        "get_server_public_key_info" => json!(http.get_server_public_key_info(time).await?.to_pem(LF)?),
        "get_actor_id_certs" => {
            let found =
                http.get_actor_id_certs::<Sig, Key>(&call.text("fid")?, time, session.as_ref()).await?;
            json!(
                found.into_iter().map(Into::into).collect::<Vec<polyproto_alpha::api::core::IdCertExtJson>>()
            )
        }
        "update_session_id_cert" => {
            json!(http.update_session_id_cert(Cert::from_pem_unchecked(&call.text("pem")?)?).await?)
        }
        "delete_session" => json!(http.delete_session(&session.ok_or("no sessionId")?).await?),
        "rotate_session_id_cert" => {
            let (cert, token) = http.rotate_session_id_cert(csr(call)?).await?;
            json!({ "pem": cert.to_pem(LF)?, "token": token })
        }
        "upload_encrypted_pkm" => json!(http.upload_encrypted_pkm(call.get("keys")?).await?),
        "get_encrypted_pkm" => json!(http.get_encrypted_pkm(call.serials()?).await?),
        "delete_encrypted_pkm" => json!(http.delete_encrypted_pkm(call.serials()?).await?),
        "get_pkm_upload_size_limit" => json!(http.get_pkm_upload_size_limit().await?),
        _ => return call.unknown(),
    })
}
