//! Reads one call a line from standard input, makes it with the `polyproto` crate, and answers with a line:
//! `{"ok": …}` or `{"error": "…"}`. What to expect of each call is for the tests beside this folder to say.

mod alpha;
mod beta;
mod call;
mod ed25519;

use call::Call;
use serde_json::json;

#[tokio::main(worker_threads = 1)]
async fn main() -> call::Result<()> {
    let release = std::env::args().nth(1).unwrap_or_default();
    let mut beta = beta::Client::default();
    for line in std::io::stdin().lines() {
        let call = Call(serde_json::from_str(&line?)?);
        let outcome = match release.as_str() {
            "alpha" => alpha::run(&call).await,
            "beta" => beta.run(&call).await,
            _ => return Err("Usage: rust-client alpha|beta".into()),
        };
        match outcome {
            Ok(value) => println!("{}", json!({ "ok": value })),
            Err(error) => println!("{}", json!({ "error": format!("{error:?}") })),
        }
    }
    Ok(())
}
