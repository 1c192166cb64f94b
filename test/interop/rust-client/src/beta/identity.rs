//! Certificates, sessions, key material and services.

use super::{Session, moving};
use crate::call::{Call, Result};
use crate::ed25519::{Key, Sig};
use polyproto::api::{cacheable_cert::CacheableIdCert, current_unix_time};
use polyproto::certs::idcert::{IdCertActor, IdCertBehaviors, IdCertHs};
use polyproto::certs::idcsr::{IdCsrActor, IdCsrBehaviors};
use polyproto::der::pem::LineEnding::LF;
use polyproto::types::routes::{Route, core::v1};
use polyproto::types::{ActorDN, FederationId, Service, ServiceName, SessionId};
use serde_json::json;

fn session_id(call: &Call) -> Result<SessionId> {
    Ok(SessionId::new_validated(&call.text("sessionId")?)?)
}

fn csr(call: &Call) -> Result<IdCsrActor<Sig, Key>> {
    let fid: FederationId = call.get("fid")?;
    let (name, domain) = (fid.local_name().clone(), fid.domain_name().clone());
    let subject = ActorDN::new_validated(fid, name, domain, session_id(call)?, None)?;
    Ok(IdCsrActor::new(subject, &call.key()?, Default::default())?)
}

pub fn certificate(call: &Call) -> Result<IdCertActor<Sig, Key>> {
    Ok(IdCertActor::from_pem_unchecked(&call.text("pem")?)?)
}

fn root(call: &Call) -> Result<IdCertHs<Sig, Key>> {
    Ok(IdCertHs::from_pem_unchecked(&call.text("root")?)?)
}

/// The routes that the crate names but has no method for.
fn route(name: &str) -> Result<Route> {
    Ok(match name {
        "DELETE_SESSION_BY_ID" => v1::DELETE_SESSION_BY_ID,
        "DEVICE_AUTHORIZE" => v1::DEVICE_AUTHORIZE,
        "DEVICE_TOKEN" => v1::DEVICE_TOKEN,
        "GET_CAPABILITIES" => v1::GET_CAPABILITIES,
        "GET_CONTACT_INFO" => v1::GET_CONTACT_INFO,
        "GET_NEW_IDCERT" => v1::GET_NEW_IDCERT,
        "GET_SESSIONS" => v1::GET_SESSIONS,
        "GET_SESSION_CHALLENGE" => v1::GET_SESSION_CHALLENGE,
        "GET_STORAGE_LIMIT_INFO" => v1::GET_STORAGE_LIMIT_INFO,
        "RENEW_IDCERT" => v1::RENEW_IDCERT,
        "REPORT_ABUSE" => v1::REPORT_ABUSE,
        "REQUEST_SESSION_TOKEN" => v1::REQUEST_SESSION_TOKEN,
        _ => return Err(format!("unknown route {name}").into()),
    })
}

pub async fn run(call: &Call, session: &Session) -> Result {
    let (http, server) = (&session.client, &session.instance_url);
    let solution = || call.text("solution");
    let service = || -> Result<ServiceName> { Ok(ServiceName::new(&call.text("service")?)?) };

    Ok(match call.method() {
        "csr" => json!(csr(call)?.to_pem(LF)?),
        "verify" => {
            let (root, now) = (root(call)?, current_unix_time());
            root.full_verify_home_server(now)?;
            let key = &root.id_cert_tbs.subject_public_key;
            json!(IdCertActor::try_from_pem(&call.text("pem")?, now, key)?.try_to_pem(LF)?)
        }
        "verify_cache_signature" => {
            json!(call.get::<CacheableIdCert>("entry")?.verify(&root(call)?.id_cert_tbs.subject_public_key)?)
        }
        "request" => {
            let Route { method, path } = route(&call.text("route")?)?;
            let path = path.replace("{sessionId}", &call.text("sessionId").unwrap_or_default());
            let body = call.get::<Option<String>>("body")?.map(Into::into);
            let response = http.request(method, server.join(&path)?.as_str(), body).await?;
            json!({ "status": response.status().as_u16(), "text": response.text().await? })
        }

        "get_well_known" => json!(http.get_well_known(server).await?),
        "get_server_id_cert" => json!(http.get_server_id_cert(call.get("time")?, server).await?),
        "get_actor_id_certs" => {
            let (fid, from, to) = (call.get("fid")?, call.get("notBefore")?, call.get("notAfter")?);
            json!(http.get_actor_id_certs(&fid, from, to, session_id(call).ok().as_ref(), server).await?)
        }
        "rotate_server_identity_key" => {
            json!(session.rotate_server_identity_key(&solution()?).await?.try_to_pem(LF)?)
        }
        "request_initial_id_cert" => {
            json!(session.request_initial_id_cert(csr(call)?).await?.try_to_pem(LF)?)
        }
        "request_follow_up_id_cert" => {
            json!(session.request_follow_up_id_cert(csr(call)?, &solution()?).await?.try_to_pem(LF)?)
        }
        "update_session_id_cert" => json!(session.update_session_id_cert(certificate(call)?).await?),
        "delete_session" => json!(session.delete_session(&session_id(call)?, &solution()?).await?),

        "upload_encrypted_pkm" => json!(session.upload_encrypted_pkm(call.get("keys")?).await?),
        "get_encrypted_pkm" => json!(session.get_encrypted_pkm(call.serials()?).await?),
        "delete_encrypted_pkm" => json!(session.delete_encrypted_pkm(call.serials()?, &solution()?).await?),
        "get_pkm_upload_size_limit" => json!(http.get_pkm_upload_size_limit(server).await?),

        "add_discoverable_service" => {
            let added = Service::new(&call.text("service")?, call.get("url")?, call.get("primary")?)?;
            json!(session.add_discoverable_service(&added).await?)
        }
        "delete_discoverable_service" => {
            let solution = solution().ok();
            json!(
                session
                    .delete_discoverable_service(&call.get("url")?, &service()?, solution.as_deref())
                    .await?
            )
        }
        "set_primary_service_provider" => {
            json!(session.set_primary_service_provider(&call.get("url")?, &service()?, &solution()?).await?)
        }
        "discover_services" => {
            json!(http.discover_services(&call.get("fid")?, call.get("limit")?, server).await?)
        }
        "discover_service" => {
            json!(http.discover_service(&call.get("fid")?, &service()?, call.get("limit")?, server).await?)
        }
        _ => return moving::run(call, session).await,
    })
}
