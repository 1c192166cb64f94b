import { DAY } from '../../src/base/clock.js';
import { sha256 } from '../../src/base/vault.js';
import { cacheMessage } from '../../src/pki/cache-signature.js';
import { parseFid } from '../../src/pki/fid.js';
import { Issuer } from '../../src/pki/issue.js';
import { SigningKey } from '../../src/pki/signing-key.js';
import { expectStatus } from './actors.js';
import { CORE, verbs } from './http.js';
import { listen } from './servers.js';

/** A home server that is not Cantus: it issues whatever the test asks for, and a serial's newest certificate counts. */
export async function foreignHome(domain, now = () => Math.floor(Date.now() / 1000)) {
  const rootKey = new SigningKey();
  const issuer = new Issuer(domain, rootKey, 'strict', sha256);
  const root = await issuer.root({ serial: '1', notBefore: now() - DAY, notAfter: now() + 3000 * DAY });
  const issued = new Map();
  const home = { domain, now, serials: 1 };

  function vouch({ serial, pem }) {
    const terms = { cacheNotValidBefore: home.now() - 60, cacheNotValidAfter: home.now() + 3540 };
    const cacheSignature = rootKey.sign(cacheMessage(serial, terms, '')).toString('hex');
    return { idCertPem: pem, ...terms, cacheSignature };
  }

  const { url } = await listen((req, res) => {
    const { pathname, searchParams } = new URL(req.url, 'http://home');
    if (pathname.endsWith('/idcert/server'))
      return res.end(JSON.stringify(vouch({ serial: '1', pem: root })));
    const fid = decodeURIComponent(pathname.split('/').at(-1));
    const wanted = searchParams.get('serialNumber');
    const found = [...issued.values()].filter(
      (own) => own.fid === fid && (wanted ?? own.serial) === own.serial,
    );
    res.writeHead(found.length > 0 ? 200 : 404).end(JSON.stringify(found.map(vouch)));
  });

  /** `name` is a local name or a whole federation ID. The result serves where the helpers take a session. */
  async function issue(name, options = {}) {
    const {
      serial = String(++home.serials),
      key = new SigningKey(),
      sessionId = 'laptop',
      days = 60,
    } = options;
    const fid = name.includes('@') ? name : `${name}@${domain}`;
    const terms = { serial, notBefore: home.now() - 60, notAfter: home.now() + days * DAY };
    const pem = await issuer.actor({ fid: parseFid(fid), sessionId, publicKey: key.publicKey }, terms);
    const sign = (message) => key.sign(Buffer.from(message)).toString('hex');
    const complete = (trial) => ({ fid, serialNumber: Number(serial), signature: sign(trial) });
    const actor = { fid, serial, key, sessionId, pem, sign, complete };
    issued.set(serial, actor);
    async function knock(host) {
      const { trial } = (await host.get(`${CORE}/session/auth`)).json;
      return host.post(`${CORE}/session/auth`, { json: complete(trial) });
    }
    async function visit(host) {
      const token = expectStatus(await knock(host), 200).text;
      return {
        ...actor,
        server: host,
        token,
        ...verbs(
          () => host.url,
          () => ({ token }),
        ),
      };
    }
    return { ...actor, knock, visit };
  }

  return Object.assign(home, { url, issue, peer: `${domain}=${url}` });
}
