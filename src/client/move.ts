import { invalid } from '../base/errors.js';
import { parseJson } from '../base/json.js';
import { equalBytes } from '../pki/bytes.js';
import { parseDomain, parseFid } from '../pki/fid.js';
import { encodePublicKey } from '../pki/keys.js';
import { toPem } from '../pki/pem.js';
import { rewriteExport } from './archive.js';
import { keyTrialHeader, type Prover } from './challenges.js';
import { blaming } from './discovery.js';
import { badAnswer, CORE, hasKind, unlimited } from './http.js';
import type { KeyPair } from './keys.js';
import { KEYS_IN_A_TRIAL } from './leaks.js';
import { patience } from './patience.js';
import { authorOf, countOf, readBatches, resign, type Batch } from './resigning.js';
import type { Session } from './session.js';
import { moveIncomplete, Tally } from './tally.js';
import type { CheckedIdCert, Service } from './types.js';
import { unaccepted, type Accept } from './vetting.js';

/** A finished step of a move. It is plain data, to be stored and handed back. */
export interface MoveStep {
  step: 'data' | 'services' | 'messages' | 'redirect';
  /** The server on which it happened. */
  domain: string;
  /** How many this run carried over. */
  messages?: number;
  resources?: number;
  /** Imported resources whose ID another actor holds on the new server. Links to the old one still reach them. */
  shadowed?: number;
  /** Messages that stay with the old actor, because their key has leaked or was not given. */
  left?: number;
  /** The serials of certificates whose messages were left since the key was neither given nor accepted. */
  unaccepted?: string[];
}

export interface MoveOptions {
  /** Asked each time that one is needed, since a TOTP code works once. */
  secondFactor: (session: Session) => string | Promise<string>;
  /** The domains of third servers that hold messages of the old actor. */
  servers?: string[];
  /** The old actor's other keys. A third server gives up only the messages whose key is proven. */
  keys?: KeyPair[];
  /**
   * Asked about each key that signed on the old server and is not in `keys`, as it may be a thief's. With `keys`
   * alone the answer is no. With neither, nothing tells the keys apart, and only a reported one is left.
   */
  accept?: Accept;
  /** What `onStep` reported in an earlier run. A step that left messages behind is taken again. */
  done?: MoveStep[];
  onStep?: (step: MoveStep) => void | Promise<void>;
  /** A line for people. */
  onProgress?: (text: string) => void;
}

type Counts = Omit<MoveStep, 'step' | 'domain'>;
/** Re-signed messages with their IDs. Two may share a signature, so that names one only where it has no ID. */
type Seen = Map<string, string | undefined>;

/** Carries an actor's data to their new account, and redirects the old one. Each step can be repeated. */
export async function move(from: Session, to: Session, options: MoveOptions): Promise<MoveStep[]> {
  if (from.fid === to.fid) throw invalid('INVALID_INPUT', `${from.fid} cannot move to itself.`);
  if ([from, to].some(({ fid, server }) => parseFid(fid).domain !== server.domain)) {
    throw invalid('INVALID_INPUT', "A move needs sessions on the actors' home servers, not visits.");
  }
  const [oldHome, newHome] = [from.server.domain, to.server.domain];
  const hosts = new Set([newHome, ...(options.servers ?? []).map(parseDomain)]);
  hosts.delete(oldHome);
  const mover = new Mover(from, to, await from.server.certificates(from.fid, { notBefore: 0 }), options);

  // A redirect can be withdrawn. The record of a move that was undone says nothing of this one.
  const wasUndone = options.done?.some(({ step }) => step === 'redirect') && (await mover.oldServices());
  const done = wasUndone ? [] : [...(options.done ?? [])];
  const steps = new Map<string, MoveStep>();
  async function run(step: MoveStep['step'], domain: string, work: () => Promise<Counts>): Promise<void> {
    const finished = { step, domain, ...(await work()) };
    steps.set(`${step} ${domain}`, finished);
    await options.onStep?.(finished);
  }
  async function take(step: MoveStep['step'], domain: string, work: () => Promise<Counts>): Promise<void> {
    const earlier = done.findLast((other) => other.step === step && other.domain === domain);
    // More keys can help. Nothing helps with a leaked one.
    if (earlier && !(step === 'messages' ? earlier.left : earlier.unaccepted))
      steps.set(`${step} ${domain}`, earlier);
    else await run(step, domain, work);
  }

  const carry = (): Promise<Counts> => mover.carryData();
  // On one server the resources' IDs are the old actor's until the redirect stands.
  if (oldHome !== newHome) await take('data', newHome, carry);
  await take('services', newHome, () => mover.copyServices());
  for (const host of hosts) await take('messages', host, () => mover.resignOn(host));
  await take('redirect', oldHome, async () => {
    // The old account may have been used since its data was carried over.
    const carried = steps.get(`data ${newHome}`);
    if (carried && !(await mover.standsAt(carried))) await run('data', newHome, carry);
    return mover.redirect();
  });
  if (oldHome === newHome) await take('data', newHome, carry);
  return [...steps.values()];
}

class Mover {
  private readonly patiently = patience((text) => this.say(text));
  private readonly tally = new Tally(this.patiently);

  constructor(
    private readonly from: Session,
    private readonly to: Session,
    private readonly certificates: CheckedIdCert[],
    private readonly options: MoveOptions,
  ) {}

  async carryData(): Promise<Counts> {
    const { from, to } = this;
    const origin = from.server.domain;
    const secondFactor = await this.options.secondFactor(from);
    this.say(`Exporting from ${origin}`);
    const onProgress = (bytes: number): void => this.say(`Exporting from ${origin}: ${mebibytes(bytes)}`);
    let left = 0;
    let refused: string[] = [];
    const body = await rewriteExport(await from.exportData({ secondFactor, onProgress }), async (text) => {
      const batches = readBatches(
        await blaming(origin, () => parseJson(text, 'The list of messages')),
        origin,
      );
      const [resigned, total]: [Batch[], number] = [[], countOf(batches)];
      const signed = [];
      for (const batch of batches) {
        const author = await authorOf(batch, this.certificates, origin);
        signed.push({ batch, author, contents: batch.messages.map(({ content }) => content) });
      }
      const { keys, accept } = this.options;
      if (keys ?? accept) refused = await unaccepted(signed, [from.key, ...(keys ?? [])], accept);
      for (const { batch, author } of signed) {
        if (hasLeaked(author) || refused.includes(author.serial)) left += batch.messages.length;
        else
          resigned.push({
            idCert: to.certificate.pem,
            messages: await resign(batch.messages, author, to, origin),
          });
        this.say(`Re-signing the export: ${countOf(resigned)} of ${total} messages`);
      }
      // In pieces, since the whole may be longer than a string can be.
      return ['[', ...resigned.map((batch, index) => (index > 0 ? ',' : '') + JSON.stringify(batch)), ']'];
    });
    const request = { body, secondFactor: await this.options.secondFactor(to), signal: unlimited() };
    this.say(`Importing ${mebibytes(body.size)} into ${to.server.domain}`);
    const summary = await to.request<Record<string, unknown> | undefined>(
      'POST',
      `${CORE}/migration/data`,
      request,
    );
    const short = await this.tally.shortfall(from, to);
    if (short.messages > left || short.resources > 0) {
      const what = `${Math.max(0, short.messages - left)} of the messages and ${short.resources} of the resources`;
      throw moveIncomplete(to.server.domain, `${what} of ${from.fid}`);
    }
    const shadowed = Array.isArray(summary?.shadowed) ? summary.shadowed.length : 0;
    const counts = {
      messages: Number(summary?.messages ?? 0),
      resources: Number(summary?.resources ?? 0),
      left,
      ...(refused.length > 0 && { unaccepted: refused }),
    };
    return shadowed > 0 ? { ...counts, shadowed } : counts;
  }

  /** Whether the new account lacks just what that step left behind. */
  async standsAt({ left = 0 }: Counts): Promise<boolean> {
    const { messages, resources } = await this.tally.shortfall(this.from, this.to);
    return resources === 0 && (messages === 0 || messages === left);
  }

  /** After the redirect, look-ups give the new actor's services. Their own primary providers stay so. */
  async copyServices(): Promise<Counts> {
    const { to } = this;
    const known = await to.server.services(to.fid);
    for (const { service, url } of (await this.oldServices()) ?? []) {
      if (!known.some((own) => own.service === service && own.url === url))
        await to.addService({ service, url });
    }
    return {};
  }

  /** Undefined once the old actor redirects. */
  oldServices(): Promise<Service[] | undefined> {
    return this.from.server.services(this.from.fid).catch((error: unknown) => {
      if (hasKind(error, 'moved')) return undefined;
      throw error;
    });
  }

  async resignOn(host: string): Promise<Counts> {
    this.say(`Re-signing on ${host}`);
    const provers = this.provers();
    const allowed = toPem('PUBLIC KEY', encodePublicKey(this.to.key.publicKey));
    const json = { newActorFid: this.to.fid, allowedResigningKeys: [allowed] };
    const seen: Seen = new Map();
    return sessionOn(host, this.from, (old) =>
      sessionOn(host, this.to, async (heir) => {
        const endGrants = (): Promise<unknown> =>
          old
            .request('DELETE', `${CORE}/messages`, { query: { removeActorFid: heir.fid } })
            .catch(ignoreNotFound);
        // An earlier grant may be that of a thief, for a key of their own.
        await endGrants();
        for (let at = 0; at < provers.length; at += KEYS_IN_A_TRIAL) {
          const proven = provers.slice(at, at + KEYS_IN_A_TRIAL);
          await this.patiently(async () =>
            old.request('POST', `${CORE}/messages`, { json, headers: await keyTrialHeader(old, proven) }),
          );
          await this.drain(heir, proven, seen);
          await endGrants();
        }
        const lost = await this.tally.notHeld(
          heir,
          [...seen.values()].flatMap((id) => id ?? []),
        );
        if (lost > 0)
          throw moveIncomplete(host, `${lost} of the ${seen.size} messages that were re-signed there`);
        return { messages: seen.size, left: await this.tally.count(old) };
      }),
    );
  }

  async redirect(): Promise<Counts> {
    const { from, to } = this;
    const secondFactor = await this.options.secondFactor(from);
    this.say(`Redirecting ${from.fid}`);
    const headers = await keyTrialHeader(from, [{ ...from.certificate, key: from.key }]);
    await from.request('POST', `${CORE}/migration/redirect`, { json: to.fid, headers, secondFactor });
    await sessionOn(from.server.domain, to, async (heir) => {
      const secondFactor = heir === to ? await this.options.secondFactor(to) : undefined;
      const query = { redirectSourceFid: from.fid };
      const { status } = await heir.fetch('POST', `${CORE}/redirect/extern`, { query, secondFactor });
      if (status !== 200)
        throw badAnswer(from.server.domain, 'Both sides confirmed, but no redirect stands.');
    });
    return {};
  }

  /** Re-signs what the `proven` keys signed, until the server offers no more. `seen` gathers the messages. */
  private async drain(heir: Session, proven: CheckedIdCert[], seen: Seen): Promise<void> {
    const host = heir.server.domain;
    const query = { oldActorFid: this.from.fid };
    const first = (): Promise<unknown> => heir.request('GET', `${CORE}/messages`, { query });
    let offered = readBatches(await this.patiently(first), host);
    while (countOf(offered) > 0) {
      const json: Batch[] = [];
      const before = seen.size;
      for (const batch of offered) {
        const signed = await resign(batch.messages, await authorOf(batch, proven, host), heir, host);
        const messages = signed.map(({ id, content, signature }) => ({ id, content, signature }));
        json.push({ idCert: heir.certificate.pem, messages });
        for (const { id, signature } of batch.messages) seen.set(id ?? signature.toLowerCase(), id);
      }
      if (seen.size === before) throw badAnswer(host, 'It offers the same messages again and again.');
      const commit = (): Promise<unknown> => heir.request('POST', `${CORE}/messages/commit`, { json, query });
      offered = readBatches((await this.patiently(commit)) ?? [], host);
      this.say(`Re-signing on ${host}: ${seen.size} messages`);
    }
  }

  private provers(): (Prover & CheckedIdCert)[] {
    const keys = [this.from.key, ...(this.options.keys ?? [])];
    return this.certificates.flatMap((certificate) => {
      const key = keys.find(({ publicKey }) => equalBytes(publicKey, certificate.publicKey));
      return key && !hasLeaked(certificate) ? [{ ...certificate, key }] : [];
    });
  }

  private say(text: string): void {
    this.options.onProgress?.(text);
  }
}

function ignoreNotFound(error: unknown): void {
  if (!hasKind(error, 'notFound')) throw error;
}

const hasLeaked = ({ invalidationReason }: CheckedIdCert): boolean =>
  invalidationReason === 'key_compromised';
const mebibytes = (bytes: number): string => `${(bytes / 1024 ** 2).toFixed(1)} MiB`;

/** Runs `work` with the session itself on its home server, and with a visit anywhere else. */
async function sessionOn<T>(
  domain: string,
  own: Session,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  if (domain === own.server.domain) return work(own);
  const visit = await own.visit(domain);
  try {
    return await work(visit);
  } finally {
    // A visit that stays open ends with its certificate.
    await visit.logOut().catch(() => undefined);
  }
}
