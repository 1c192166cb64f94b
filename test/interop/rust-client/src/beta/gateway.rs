use super::Session;
use crate::call::{Call, Result};
use crate::ed25519::{SecretKey, Sig};
use polyproto::gateway::backends::{
    CloseCode, CloseMessage, GatewayMessage, tungstenite::TungsteniteBackend,
};
use polyproto::gateway::{BackendBehavior, Gateway};
use polyproto::types::gateway::CoreEvent;
use polyproto::types::routes::core::v1::GET_GATEWAY_URL;
use serde_json::json;
use std::time::Duration;
use tokio::sync::mpsc;

pub struct Connection {
    backend: TungsteniteBackend,
    received: mpsc::UnboundedReceiver<GatewayMessage>,
    _gateway: Gateway<Sig, SecretKey>,
}

impl Connection {
    pub async fn open(session: Session) -> Result<Self> {
        let route = session.instance_url.join(GET_GATEWAY_URL.path)?;
        let address =
            session.client.request(GET_GATEWAY_URL.method, route.as_str(), None).await?.text().await?;
        let backend = TungsteniteBackend::new();
        let gateway = backend.connect(session.into(), &address.parse()?).await?;
        // The crate keeps only the newest message, so each is queued as it comes.
        let (queue, received) = mpsc::unbounded_channel();
        let mut newest = gateway.receive_channel.clone();
        tokio::spawn(async move {
            while newest.changed().await.is_ok() && queue.send(newest.borrow_and_update().clone()).is_ok() {}
        });
        Ok(Self { backend, received, _gateway: gateway })
    }

    /// Every event, in either direction, goes through the crate's own type.
    pub async fn run(&mut self, call: &Call) -> Result {
        Ok(match call.method() {
            "send" => {
                let event = CoreEvent::new(call.get("payload")?, None);
                json!(self.backend.send(GatewayMessage::Text(serde_json::to_string(&event)?)).await?)
            }
            "disconnect" => {
                let reason = CloseMessage { code: CloseCode::Normal, reason: String::new() };
                json!(self.backend.disconnect(Some(reason)).await?)
            }
            _ => match tokio::time::timeout(Duration::from_secs(30), self.received.recv()).await? {
                Some(GatewayMessage::Close(close)) => {
                    json!({ "closed": close.map(|close| u16::from(close.code)) })
                }
                Some(message) => json!(CoreEvent::try_from(message)?),
                None => return Err("the connection has ended".into()),
            },
        })
    }
}
