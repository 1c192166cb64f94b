import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import path from 'node:path';
import { conflict, messageOf } from '../../../base/errors.js';
import { isStill, readKnownLog, type KnownLog, type LogMemory } from '../../../tlog/memory.js';
import { printable, tell } from '../../output.js';
import { readJson, writeDurably } from './files.js';

const MAX_FILE_BYTES = 1024 * 1024;

/** What this user has seen of each domain's transparency log, a file for each. */
export class KnownLogs implements LogMemory {
  constructor(private readonly folder: string) {}

  fileOf(domain: string): string {
    return path.join(this.folder, domain, 'log.json');
  }

  async load(domain: string): Promise<KnownLog | undefined> {
    const file = this.fileOf(domain);
    if (!existsSync(file)) return undefined;
    const known = readKnownLog(await readJson(file, MAX_FILE_BYTES).catch(() => undefined));
    if (known) return known;
    // Taking it for no memory would let the server off.
    throw conflict(
      'BAD_KNOWN_LOG',
      `${file} is damaged. To start afresh, run: cantus client accept-log ${domain}`,
    );
  }

  async save(domain: string, next: KnownLog, previous: KnownLog | undefined): Promise<boolean> {
    if (!isStill(await this.load(domain), previous)) return false;
    const file = this.fileOf(domain);
    await writeDurably(file, `${JSON.stringify(next, null, 2)}\n`).then(
      () => next.contradiction !== undefined && tell(`The evidence against ${domain} is in ${file}.`),
      // Verifying must go on working where nothing can be written.
      (error: unknown) => tell(`The log of ${domain} cannot be remembered: ${printable(messageOf(error))}`),
    );
    return true;
  }

  notice(message: string): void {
    tell(message);
  }

  /** Forgets a domain's log, and gives the file that keeps what was known, if anything was. */
  async setAside(domain: string): Promise<string | undefined> {
    const file = this.fileOf(domain);
    if (!existsSync(file)) return undefined;
    const kept = file.replace(/\.json$/, `-until-${Date.now()}.json`);
    await rename(file, kept);
    return kept;
  }
}
