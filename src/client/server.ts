import { invalid } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { createCsr } from '../pki/csr.js';
import { makeFid, parseDomain, parseFid, parseLocalName, parseSessionId } from '../pki/fid.js';
import { lookUp } from './certificates.js';
import { baseUrl, locate } from './discovery.js';
import { readGrant } from './grant.js';
import { AUTH, badAnswer, CANTUS, CORE, readAnswer, send } from './http.js';
import { generateKey, signerOf, type KeyPair } from './keys.js';
import { Session } from './session.js';
import type {
  CertificateFilter,
  CheckedIdCert,
  ClientOptions,
  RequestOptions,
  ServerInfo,
  Service,
} from './types.js';

export interface Registration {
  localName: string;
  password: string;
  invite?: string;
}

export interface Login {
  localName: string;
  password: string;
  /** 1 to 32 printable ASCII characters that none of the actor's live sessions has. */
  sessionId: string;
  totp?: string;
  /** A new, extractable key by default. */
  key?: KeyPair;
}

/** A home server, and what anyone may ask of it. */
export class Server {
  readonly domain: string;
  /** The base URL, with no slash at its end. */
  readonly url: string;

  /** Takes it on trust that `url` serves `domain`, and sends nothing. */
  constructor(
    domain: string,
    url: string,
    readonly options: ClientOptions = {},
  ) {
    this.domain = parseDomain(domain);
    this.url = baseUrl(url);
  }

  /** Finds the server of a domain, and checks its root. */
  static async discover(domain: string, options: ClientOptions = {}): Promise<Server> {
    return new Server(domain, await locate(parseDomain(domain), options), options);
  }

  /** The Cantus server at an address that the caller trusts, such as a page's own origin. */
  static async at(url: string, options: ClientOptions = {}): Promise<Server> {
    const info = await readAnswer(await send(options, 'GET', `${baseUrl(url)}${CANTUS}/info`));
    if (isRecord(info) && typeof info.domain === 'string') return new Server(info.domain, url, options);
    throw badAnswer(url, 'It is not a Cantus server.');
  }

  /** Calls any route and gives the answer unread. An answer that is no success is thrown. */
  async fetch(method: string, path: string, options?: RequestOptions): Promise<Response> {
    // Anything else could make the host a part of the path's own.
    if (!path.startsWith('/')) throw invalid('INVALID_URL', 'A path starts with a slash.');
    return send(this.options, method, this.url + path, options);
  }

  /** Calls any route and gives its JSON. `T` is the caller's word and is not checked. */
  async request<T = unknown>(method: string, path: string, options?: RequestOptions): Promise<T> {
    return (await readAnswer(await this.fetch(method, path, options))) as T;
  }

  info(): Promise<ServerInfo> {
    return this.request('GET', `${CANTUS}/info`);
  }

  /** Makes an account and gives its federation ID. */
  async register({ localName, password, invite }: Registration): Promise<string> {
    const fid = makeFid(parseLocalName(localName), this.domain);
    await this.request('POST', `${AUTH}/register`, { json: { localName, password, invite } });
    return fid.text;
  }

  async logIn({ localName, password, sessionId, totp, key }: Login): Promise<Session> {
    const fid = makeFid(parseLocalName(localName), this.domain);
    key ??= await generateKey();
    const csr = await createCsr({ fid, sessionId: parseSessionId(sessionId) }, signerOf(key));
    const answer = await this.request('POST', `${AUTH}/login`, { json: { localName, password, csr, totp } });
    const { domain, url, options } = this;
    const { certificate, token } = await readGrant(url, answer, { fid: fid.text, sessionId, key });
    return Session.restore({ domain, url, token, certificate: certificate.pem, key }, options);
  }

  /** Any actor's checked certificates, newest first, from their own home server. Unexpired ones by default. */
  async certificates(fid: string, filter: CertificateFilter = {}): Promise<CheckedIdCert[]> {
    const actor = parseFid(fid);
    return lookUp(await this.reach(actor.domain), actor, filter);
  }

  /** Any actor's service providers, primary ones first. */
  async services(fid: string): Promise<Service[]> {
    const { domain, text } = parseFid(fid);
    const home = await this.reach(domain);
    const path = `${CORE}/services/discover/${encodeURIComponent(text)}`;
    return (await home.request<Service[] | undefined>('GET', path)) ?? [];
  }

  /** This server if the domain is its own, and otherwise that domain's. */
  async reach(domain: string): Promise<Server> {
    return parseDomain(domain) === this.domain ? this : Server.discover(domain, this.options);
  }
}
