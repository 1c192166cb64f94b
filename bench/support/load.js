import { connect } from 'node:net';

const WARM_UP_SECONDS = 4;
const TURN_SECONDS = 2;

/** The bytes of one HTTP/1.1 request. */
export function request(method, path, { token, body = '' } = {}) {
  const authorization = token ? `Authorization: Bearer ${token}\r\n` : '';
  const length = body
    ? `Content-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}\r\n`
    : '';
  return `${method} ${path} HTTP/1.1\r\nHost: localhost\r\n${authorization}${length}\r\n${body}`;
}

/** The end of the first whole answer in `text`, with the start of its body, or undefined. */
function measure(text) {
  const bodyAt = text.indexOf('\r\n\r\n') + 4;
  if (bodyAt < 4) return undefined;
  const length = /\r\ncontent-length: (\d+)/i.exec(text.slice(0, bodyAt))?.[1];
  const whole = length === undefined ? text.endsWith('0\r\n\r\n') : text.length >= bodyAt + Number(length);
  return whole ? bodyAt : undefined;
}

/**
 * Keeps one request in flight on each of `connections` sockets, for `seconds` or until `count` are answered.
 * It writes to bare sockets, since an HTTP client would need more of the two cores than the server.
 * `client(index)` gives a function from the last answer's body to the next request. Any status but 2xx fails the run.
 */
export async function load({
  port,
  connections = 32,
  seconds = 600,
  count = Infinity,
  client,
  open = connect,
}) {
  const latencies = [];
  const started = performance.now();
  const deadline = started + seconds * 1000;
  let sent = 0;
  const run = (index) =>
    new Promise((resolve, reject) => {
      const next = client(index);
      const socket = open({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
      let [text, sentAt] = ['', 0];
      const send = (lastBody) => {
        const bytes = next(lastBody);
        sentAt = performance.now();
        if (sentAt < deadline && sent++ < count) return socket.write(bytes);
        socket.destroy();
        resolve();
      };
      socket.on('error', reject).on('end', () => reject(new Error('The server closed a connection.')));
      socket.on('data', (data) => {
        const bodyAt = measure((text += data));
        if (bodyAt === undefined) return;
        if (text[9] !== '2')
          return socket.destroy(new Error(`Refused: ${text.slice(0, 12)} ${text.slice(bodyAt)}`));
        latencies.push(performance.now() - sentAt);
        const body = text.slice(bodyAt);
        text = '';
        send(body);
      });
      send();
    });
  await Promise.all(Array.from({ length: connections }, (_, index) => run(index)));
  const elapsed = (performance.now() - started) / 1000;
  const sorted = Float64Array.from(latencies).sort();
  return { rate: sorted.length / elapsed, p99: sorted[Math.floor(sorted.length * 0.99)] };
}

/** Gives each contender's mean rate. They take many short turns, so that a slow spell of the machine hits all alike. */
export async function compare(contenders, seconds) {
  const turns = Math.ceil(seconds / TURN_SECONDS);
  const rates = Object.fromEntries(Object.keys(contenders).map((name) => [name, 0]));
  for (const run of Object.values(contenders)) await run(WARM_UP_SECONDS);
  for (let turn = 0; turn < turns; turn++) {
    for (const [name, run] of Object.entries(contenders))
      rates[name] += (await run(TURN_SECONDS)).rate / turns;
  }
  return rates;
}
