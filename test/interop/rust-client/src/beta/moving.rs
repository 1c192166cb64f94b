//! Key trials, migration and resources.

use super::{Session, identity::certificate};
use crate::call::{Call, Result};
use polyproto::types::{KeyTrial, KeyTrialResponse, Resource};
use serde_json::{Value, json};

pub async fn run(call: &Call, session: &Session) -> Result {
    let (http, server) = (&session.client, &session.instance_url);
    let trials = || call.get::<Vec<KeyTrialResponse>>("trials");
    let rid = || call.text("rid");

    Ok(match call.method() {
        "into_response" => {
            json!(call.get::<KeyTrial>("trial")?.into_response(call.key()?, &certificate(call)?)?)
        }
        "get_actor_key_trial_responses" => {
            json!(session.get_actor_key_trial_responses(&call.get("fid")?, 10, None, None, None).await?)
        }
        "set_up_redirect" => json!(session.set_up_redirect(&trials()?, &call.get("fid")?).await?),
        "remove_redirect" => json!(session.remove_redirect(&call.get("fid")?).await?),
        "set_up_redirect_extern" => json!(session.set_up_redirect_extern(&call.get("fid")?).await?),
        "remove_redirect_extern" => json!(session.remove_redirect_extern(&call.get("fid")?).await?),
        "request_message_resigning" => {
            let keys: Vec<String> = call.get("keys")?;
            json!(session.request_message_resigning(&trials()?, &call.get("fid")?, &keys).await?)
        }
        "abort_message_resigning" => json!(session.abort_message_resigning(&call.get("fid")?).await?),
        "get_messages_to_be_resigned" => {
            json!(
                session
                    .get_messages_to_be_resigned::<Value>(call.get("limit")?, call.serials()?.pop())
                    .await?
            )
        }
        "commit_resigned_messages" => {
            json!(session.commit_resigned_messages(call.get::<Value>("batches")?).await?)
        }
        "export_all_data" => json!(session.export_all_data(&trials()?).await?.map(hex::encode)),
        "delete_data_from_server" => {
            json!(session.delete_data_from_server(call.get("breakRedirect")?, &trials()?).await?)
        }

        "upload_rawr_resource" => {
            let resource =
                Resource { content_type: None, filename: None, contents: hex::decode(call.text("hex")?)? };
            json!(session.upload_rawr_resource(resource, &rid()?, call.get("access")?).await?)
        }
        "update_rawr_resource_access" => {
            json!(session.update_rawr_resource_access(&rid()?, call.get("access")?).await?)
        }
        "delete_rawr_resource" => json!(session.delete_rawr_resource(&rid()?).await?),
        "list_uploaded_rawr_resources" => {
            json!(session.list_uploaded_rawr_resources(call.get("limit")?, call.get("sort")?).await?)
        }
        "get_rawr_resource_by_id" => {
            json!(hex::encode(http.get_rawr_resource_by_id(&rid()?, call.get("token")?, server).await?))
        }
        "get_rawr_resource_info_by_id" => {
            json!(http.get_rawr_resource_info_by_id(server, &rid()?, call.get("token")?).await?)
        }
        _ => return call.unknown(),
    })
}
