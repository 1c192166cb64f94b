// A guestbook that actors of any polyproto server can sign. It keeps no passwords and is registered nowhere.
//
//   node examples/guestbook.js
//   curl -H "Authorization: Bearer $(cantus client assertion http://localhost:3000)" -d Hello http://localhost:3000
import { createServer } from 'node:http';
import { verifyAssertion } from 'cantus-server/client';

const MAX_ENTRY_BYTES = 500;
const MAX_ENTRIES = 100;

// For servers that DNS does not lead to: PEERS=a.test=http://127.0.0.1:8081,b.test=http://127.0.0.1:8082
const peers = Object.fromEntries((process.env.PEERS?.split(',') ?? []).map((peer) => peer.split('=')));
const entries = [];

/** The guestbook's own address. An assertion that was made for another service is worth nothing here. */
const audience = () => process.env.PUBLIC_URL ?? `http://localhost:${server.address().port}`;

async function sign(request) {
  if (!(request.headers['content-length'] <= MAX_ENTRY_BYTES))
    return [413, { error: `An entry has at most ${MAX_ENTRY_BYTES} bytes.` }];
  const jwt = request.headers.authorization?.replace(/^Bearer /, '');
  const { fid } = await verifyAssertion(jwt, { audience: audience(), peers });
  const entry = { by: fid, text: Buffer.concat(await request.toArray()).toString() };
  if (entries.push(entry) > MAX_ENTRIES) entries.shift();
  return [201, entry];
}

const refusal = (error) =>
  error.code === 'BAD_ASSERTION'
    ? [401, { error: error.message }]
    : [502, { error: "The actor's home server could not be asked." }];

const server = createServer(async (request, response) => {
  const [status, json] = request.method === 'POST' ? await sign(request).catch(refusal) : [200, entries];
  response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(json)}\n`);
});
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(`The guestbook is at ${audience()}`));
