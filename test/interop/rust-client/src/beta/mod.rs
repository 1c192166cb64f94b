//! The newest release. A method that one module does not know goes on to the next.

mod gateway;
mod identity;
mod keys;
mod moving;
mod openid;

use crate::call::{Call, Result};
use crate::ed25519::{SecretKey, Sig};
use polyproto::api::HttpClient;

type Session = polyproto::api::Session<Sig, SecretKey>;

#[derive(Default)]
pub struct Client {
    connection: Option<gateway::Connection>,
}

impl Client {
    pub async fn run(&mut self, call: &Call) -> Result {
        let http = HttpClient::new_with_args(call.headers()?, true, None)?;
        let token = call.get::<Option<String>>("token")?.unwrap_or_default();
        let session = Session::new(&http, &token, call.server()?, None);
        match (call.method(), &mut self.connection) {
            ("connect", connection) => {
                *connection = Some(gateway::Connection::open(session).await?);
                Ok(().into())
            }
            ("send" | "receive" | "disconnect", Some(connection)) => connection.run(call).await,
            (method, _) if method.starts_with("openid.") => openid::run(call, &http).await,
            _ => identity::run(call, &session).await,
        }
    }
}
