import { X509Certificate } from 'node:crypto';
import type { Operations } from '../../generated/types.js';
import { parseFid } from '../../pki/fid.js';
import type { Reply } from '../pipeline/api.js';
import type { Site } from '../pipeline/part.js';
import {
  cacheableJson,
  CORE,
  dialectOf,
  pemReply,
  separatorOf,
  serialOf,
  solutionOf,
  stringReply,
  VARY,
  wantsPem,
  type P2Call,
  type P2Handlers,
} from './wire.js';

export function certificateRoutes(site: Site<'administration' | 'authority' | 'directory'>): P2Handlers {
  const { authority, directory, administration } = site.home;

  async function rotateKey({ caller, input, req }: P2Call<'rotateServerKey'>): Promise<string> {
    const admin = await administration.authorise(caller, solutionOf(req));
    return (await administration.rotateKey(admin, input.compromised ?? false)).pem;
  }

  async function getServerCertificate({
    input,
    req,
    body,
  }: P2Call<'getServerCertificate'>): Promise<Reply<Operations['getServerCertificate']['output']>> {
    const root = await authority.rootAt(input.timestamp);
    if (wantsPem(req)) return { ...pemReply(root.pem), cacheable: true };
    // Only alpha sends a body with a GET.
    const dialect = body.length > 0 && !req.headers['x-p2-dialect'] ? 'alpha' : dialectOf(req, site);
    const json =
      dialect === 'alpha'
        ? root.pem
        : cacheableJson(await authority.vouchForRoot(root, separatorOf(dialect)), dialect);
    return { json, headers: VARY, cacheable: true };
  }

  return {
    async getActorCertificates({ input, req, address }) {
      const { fid: named, serialNumber, ...filter } = input;
      const fid = parseFid(named);
      const dialect = dialectOf(req, site);
      const serial = serialNumber === undefined ? undefined : serialOf(serialNumber);
      const { entries, next } = await directory.lookup(
        fid,
        { ...filter, serial },
        separatorOf(dialect),
        address,
      );
      const reply = wantsPem(req)
        ? pemReply(entries.map(({ pem }) => pem).join(''))
        : { json: entries.map((entry) => cacheableJson(entry, dialect)), headers: VARY };
      if (next === undefined) return { ...reply, cacheable: true };
      const given = Object.entries({ ...filter, before: next }).map(([name, value]) => [name, String(value)]);
      const url = `${site.publicUrl}${CORE}/idcert/actor/${encodeURIComponent(fid.text)}?${new URLSearchParams(given).toString()}`;
      return { ...reply, cacheable: true, headers: { ...reply.headers, Link: `<${url}>; rel="next"` } };
    },

    getServerCertificate,
    getServerCertificateUnversioned: getServerCertificate,

    async getServerKey({ input, req }) {
      const { publicKey } = new X509Certificate((await authority.rootAt(input.timestamp)).pem);
      const pem = publicKey.export({ type: 'spki', format: 'pem' }).toString();
      return { ...(wantsPem(req) ? pemReply(pem) : { json: pem, headers: VARY }), cacheable: true };
    },

    async rotateServerKeyAlpha(call) {
      const pem = await rotateKey(call);
      return wantsPem(call.req) ? pemReply(pem) : { json: pem };
    },

    async rotateServerKey(call) {
      const pem = await rotateKey(call);
      return wantsPem(call.req) ? pemReply(pem) : stringReply(call.req, pem);
    },
  };
}
