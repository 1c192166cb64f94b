//! The calls of the `openid` feature. Each finds the provider anew, from the home server's address alone.

use crate::call::{Call, Result};
use polyproto::api::HttpClient;
use polyproto::api::core::*;
use polyproto::types::SensitiveActionChallenge;
use secrecy::SecretString;
use serde_json::json;

pub async fn run(call: &Call, http: &HttpClient) -> Result {
    let config = http.get_well_known(&call.server()?).await?.fetch_oidc_provider_config(http).await?;
    let client_id = call.text("clientId")?;
    let secret = |name| -> Result<SecretString> { Ok(call.text(name)?.into()) };
    let authorization_endpoint = config.authorization_endpoint.clone();
    let token_endpoint = config.token_endpoint.clone();
    let pkce = HttpClient::generate_pkce();
    let keys = fetch_provider_jwks(&config, http).await?;
    let claims = || -> Result<P2IdTokenClaims> {
        Ok(decode_id_token(&call.text("idToken")?, &keys)?.payload()?.clone())
    };

    Ok(match call.method() {
        "openid.generate_authorization_url" => {
            let scopes = [OidcScope::OPENID, OidcScope::FID_MANAGE, OidcScope::FID_MANAGE_PERSIST];
            let url = HttpClient::generate_authorization_url(OidcAuthorizationUrlRequest {
                authorization_endpoint,
                client_id,
                redirect_uri: call.get("redirectUri")?,
                scopes: call.get::<Option<OidcScopeSet>>("scope")?.unwrap_or(OidcScopeSet::from_iter(scopes)),
                state: call.text("state")?,
                code_challenge: pkce.code_challenge.into(),
                nonce: call.text("nonce")?,
            });
            json!({ "url": url, "verifier": pkce.code_verifier })
        }
        "openid.generate_sensitive_action_authorization_url" => {
            let url =
                HttpClient::generate_sensitive_action_authorization_url(SensitiveActionAuthUrlRequest {
                    authorization_endpoint,
                    client_id,
                    redirect_uri: call.get("redirectUri")?,
                    nonce: call.get::<SensitiveActionChallenge>("challenge")?.nonce,
                    state: call.text("state")?,
                    code_challenge: pkce.code_challenge.into(),
                    scopes: None,
                });
            json!({ "url": url, "verifier": pkce.code_verifier })
        }
        "openid.exchange_token" => {
            let request = TokenExchangeRequest::AuthorizationCode {
                token_endpoint,
                client_id,
                client_secret: secret("clientSecret").ok(),
                redirect_uri: call.get("redirectUri")?,
                code: secret("code")?,
                code_verifier: secret("verifier")?,
            };
            json!(http.exchange_token(request).await?)
        }
        "openid.refresh_token" => {
            let request = TokenExchangeRequest::RefreshToken {
                token_endpoint,
                client_id,
                client_secret: secret("clientSecret").ok(),
                refresh_token: secret("refreshToken")?,
                scope: None,
            };
            json!(http.refresh_token(request).await?)
        }
        "openid.validate_id_token" => {
            json!(validate_id_token(&claims()?, &config, &client_id, &call.text("nonce")?)?.sub())
        }
        "openid.validate_sensitive_action_id_token" => {
            let (challenge, fid) = (call.get("challenge")?, call.text("fid")?);
            let params = SensitiveActionIdTokenParams {
                client_id: &client_id,
                expected_sub: &fid,
                challenge: &challenge,
            };
            json!(validate_sensitive_action_id_token(&claims()?, &config, &params)?)
        }
        "openid.introspect_opaque_token" => {
            let client_secret = secret("clientSecret")?;
            let client =
                OidcClientConfig { config: &config, client_id: &client_id, client_secret: &client_secret };
            let answer = http.introspect_opaque_token(&call.text("accessToken")?, &client).await?;
            validate_introspection_response(&answer, &client, current_unix_time().try_into()?)?;
            json!(answer.sub)
        }
        "openid.verify_logout_token" => {
            json!(verify_logout_token(&call.text("logoutToken")?, &keys, &config, &client_id)?.claims())
        }
        _ => return call.unknown(),
    })
}
