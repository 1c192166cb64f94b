import { randomInt, randomUUID } from 'node:crypto';
import { open, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Limiter } from '../../rate-limit.js';
import * as certificates from '../../store/certificates.js';
import * as messages from '../../store/messages.js';
import * as signers from '../../store/signers.js';
import { isLocal, writeAs, type Caller, type LocalCaller } from '../caller.js';
import type { Context } from '../context.js';
import type { KeyBackups } from '../key-backups.js';
import { PAGE_BYTES, type Ledger } from '../ledger.js';
import { ACCESS_FILE } from '../resource-rules.js';
import { MAX_RESOURCES, type Resources } from '../resources.js';
import { CERTIFICATE_FOLDER, KEYS_FILE, MESSAGES_FILE, RESOURCE_FOLDER } from './archive-format.js';
import type { Evidence, Proofs } from './proofs.js';

const PAGE = 500;

interface File {
  name: string;
  size: number;
  content: AsyncIterable<Buffer> | Buffer[];
}

function textFile(name: string, text: string): File {
  const bytes = Buffer.from(text);
  return { name, size: bytes.length, content: [bytes] };
}

/** Streams an actor's data as the protocol's `.tar.gz`. */
export class Exporter {
  private readonly limitExports: Limiter;

  constructor(
    private readonly context: Context,
    private readonly parts: { proofs: Proofs; ledger: Ledger; resources: Resources; keyBackups: KeyBackups },
  ) {
    this.limitExports = context.limiter({ what: 'exports', burst: 10, perMinute: 0.1 });
  }

  /** A local actor gets everything. A foreign one gets the messages of the keys that pass the trial. */
  async export(evidence: Evidence): Promise<{ name: string; archive: Readable }> {
    const { caller } = evidence;
    const passed = await this.parts.proofs.check(evidence);
    this.limitExports(caller.fid.text);
    await writeAs(this.context, caller, (tx) => this.parts.proofs.record(tx, caller, passed, 'export'));

    const tar = (await import('tar-stream')).pack();
    // Resources are mostly compressed already, so a higher level would only cost time.
    const archive = createGzip({ level: 1, chunkSize: 128 * 1024 });
    const mtime = new Date(this.context.clock() * 1000);
    const pack = async (): Promise<void> => {
      for await (const { name, size, content } of this.files(
        caller,
        passed.keys.map(({ serial }) => serial),
      )) {
        await pipeline(
          Readable.from(content, { highWaterMark: 1 }),
          tar.entry({ name, size, mtime, mode: 0o600 }) as unknown as Writable,
        );
      }
      tar.finalize();
    };
    // A failure cuts the archive off, so that it can never be taken for a whole one.
    Promise.all([pack(), pipeline(tar as unknown as Readable, archive)]).catch((error: Error) => {
      tar.destroy();
      archive.destroy(error);
    });
    const digits = Array.from({ length: 20 }, () => randomInt(10)).join('');
    return { name: `export${digits}-${caller.fid.text}.tar.gz`, archive };
  }

  private async *files(caller: Caller, provenSerials: string[]): AsyncGenerator<File> {
    // A tar header holds the size, so the messages are written out first, to a file that has no name.
    const spoolPath = path.join(tmpdir(), `cantus-${randomUUID()}`);
    const spool = await open(spoolPath, 'wx+', 0o600);
    try {
      await rm(spoolPath);
      await writeFile(spool, this.batches(caller, provenSerials));
      const content = spool.createReadStream({ start: 0, autoClose: false });
      yield { name: MESSAGES_FILE, size: (await spool.stat()).size, content };
    } finally {
      await spool.close();
    }
    if (isLocal(caller)) yield* this.accountFiles(caller);
  }

  private async *batches(caller: Caller, provenSerials: string[]): AsyncGenerator<string> {
    const { read } = this.context.store;
    let separator = '\n';
    yield '[';
    for (const { id: signerId, serial } of await signers.inUse(read, caller.fid.text)) {
      if (!isLocal(caller) && !provenSerials.includes(serial)) continue;
      const next = (after?: number): Promise<messages.StoredMessage[]> =>
        messages.page(read, { of: { signerId }, after, limit: PAGE, bytes: PAGE_BYTES });
      for (let rows = await next(); rows.length > 0; rows = await next(rows.at(-1)?.id)) {
        const views = await this.parts.ledger.views(rows);
        const listed = views.map(({ id, content, signature, createdAt, history }) => ({
          id,
          content,
          signature,
          createdAt,
          history,
        }));
        yield (
          separator +
          JSON.stringify({ idCert: views[0]?.idCert, id_cert: views[0]?.idCert, messages: listed })
        );
        separator = ',\n';
      }
    }
    yield '\n]\n';
  }

  private async *accountFiles(caller: LocalCaller): AsyncGenerator<File> {
    const { resources, keyBackups } = this.parts;
    const next = (before?: number): Promise<certificates.PublishedCertificate[]> =>
      certificates.published(this.context.store.read, caller.actorId, { before, limit: PAGE });
    for (let rows = await next(); rows.length > 0; rows = await next(rows.at(-1)?.id)) {
      for (const { serial, pem } of rows) yield textFile(`${CERTIFICATE_FOLDER}/${serial}.pem`, pem);
    }
    const keys = (await keyBackups.get(caller)).map(
      ({ serial, keyData, encryptionAlgorithms, encryptionAlgorithm }) => ({
        serialNumber: Number(serial),
        keyData,
        encryptionAlgorithms,
        encryptionAlgorithm,
      }),
    );
    yield textFile(KEYS_FILE, JSON.stringify(keys));

    const owned = await resources.list(caller, 'OldestFirst', MAX_RESOURCES);
    const access = owned.map(({ rid, access, contentType }) => ({ [rid]: { ...access, contentType } }));
    yield textFile(`${RESOURCE_FOLDER}/${ACCESS_FILE}`, JSON.stringify(access));
    for (const resource of owned) {
      yield {
        name: `${RESOURCE_FOLDER}/${resource.rid}`,
        size: resource.size,
        content: resources.read(resource),
      };
    }
  }
}
