import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Vault } from '../base/vault.js';
import { conflict, invalid, messageOf, notFound, unavailable } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { putInPlace } from '../base/put-in-place.js';
import { readTextFile, type Settings } from '../settings/index.js';
import { readMeta, writeMeta } from '../store/meta.js';
import { migrate, schemaVersion } from '../store/migrate.js';
import type { Store } from '../store/store.js';

export interface Installation {
  store: Store;
  vault: Vault;
  domain: string;
  /** Whether this call made it. */
  created: boolean;
}

export interface OpenOptions {
  /** Whether to make a new installation where there is none. */
  create: boolean;
  /** Whether data of any domain will do when the operator named none. */
  anyDomain?: boolean;
}

const SECRET_CHECK = 'master secret check';

export const databaseFile = (settings: Settings): string => path.resolve(settings.dataDir, 'cantus.db');
export const masterSecretFile = (settings: Settings): string =>
  path.resolve(settings.dataDir, 'master.secret');
export const masterSecretPlace = (settings: Settings): string =>
  settings.masterSecret ? 'CANTUS_MASTER_SECRET' : masterSecretFile(settings);

export async function openStore(settings: Settings, log?: Logger): Promise<Store> {
  const { databaseUrl, dataDir } = settings;
  if (databaseUrl)
    return (await import('../store/engines/postgres.js')).openPostgres(
      databaseUrl,
      settings.databaseConnections,
      log,
    );
  const { openSqlite } = await import('../store/engines/sqlite.js');
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    return openSqlite(databaseFile(settings));
  } catch (error) {
    throw unavailable(
      'STORE_UNAVAILABLE',
      `Cannot open ${databaseFile(settings)} (${messageOf(error)}). Check CANTUS_DATA_DIR, or restore a backup.`,
    );
  }
}

/** Opens the data, and upgrades it only after it has proved to belong to these settings. */
export async function openInstallation(
  settings: Settings,
  options: OpenOptions,
  log?: Logger,
): Promise<Installation> {
  requireSharedSecret(settings);
  if (!options.create) requireDatabaseFile(settings);
  const store = await openStore(settings, log);
  try {
    return await store.write(async (tx) => {
      const version = await schemaVersion(tx, store.engine);
      const created = version === 0;
      if (created && !options.create) throw noData(settings);
      const domain = created ? settings.domain : ((await readMeta(tx, 'domain')) ?? '');
      checkDomain(settings, domain, options.anyDomain);
      const vault = created
        ? new Vault(masterSecret(settings, true), domain)
        : unlock(settings, domain, await readMeta(tx, 'master_check'));
      await migrate(tx, store.engine, version);
      if (created) {
        await writeMeta(tx, 'domain', domain);
        await writeMeta(tx, 'master_check', vault.fingerprint(SECRET_CHECK));
      }
      return { store, vault, domain, created };
    });
  } catch (error) {
    await store.close();
    throw await forOperator(settings, error);
  }
}

/** Adds to a failure of the database the reason that clients are not told. */
export async function forOperator(settings: Settings, error: unknown): Promise<unknown> {
  return settings.databaseUrl
    ? (await import('../store/engines/postgres-client.js')).withReason(error)
    : error;
}

export function requireSharedSecret({ databaseUrl, masterSecret }: Settings): void {
  if (!databaseUrl || masterSecret) return;
  throw invalid(
    'WRONG_SETTING',
    'CANTUS_MASTER_SECRET is required with PostgreSQL, and is the same on every node.',
  );
}

export function requireDatabaseFile(settings: Settings): void {
  if (!settings.databaseUrl && !existsSync(databaseFile(settings))) throw noData(settings);
}

export function checkDomain(settings: Settings, domain: string, anyDomain = false): void {
  if (domain === settings.domain || (anyDomain && !settings.given.has('domain'))) return;
  throw conflict(
    'OTHER_DOMAIN',
    `This data belongs to the domain ${domain}, not ${settings.domain}. Set CANTUS_DOMAIN=${domain}, or use other data.`,
  );
}

/** The vault of existing data, if the master secret fits the check value that the data holds. */
export function unlock(settings: Settings, domain: string, check: string | undefined): Vault {
  const vault = new Vault(masterSecret(settings, false), domain);
  if (vault.fingerprint(SECRET_CHECK) === check) return vault;
  throw conflict(
    'WRONG_MASTER_SECRET',
    `The master secret in ${masterSecretPlace(settings)} is not the one that this data was made with.`,
  );
}

export function noData(settings: Settings): Error {
  const [place, setting] = settings.databaseUrl
    ? ['the PostgreSQL database', 'CANTUS_DATABASE_URL']
    : [path.resolve(settings.dataDir), 'CANTUS_DATA_DIR'];
  return notFound(
    'NO_DATA',
    `There is no Cantus data in ${place}. Set ${setting}, or run cantus serve first.`,
  );
}

function masterSecret(settings: Settings, mayCreate: boolean): string {
  if (settings.masterSecret) return settings.masterSecret;
  const file = masterSecretFile(settings);
  if (!existsSync(file)) {
    if (!mayCreate) {
      throw conflict(
        'NO_MASTER_SECRET',
        `The master secret ${file} is missing. Restore it, or set CANTUS_MASTER_SECRET.`,
      );
    }
    // Whole and on disk before anything is sealed with it.
    const draft = `${file}.new`;
    writeFileSync(draft, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600 });
    putInPlace(draft, file);
  }
  const secret = readTextFile(file, 'the master secret').trim();
  if (!secret) throw conflict('NO_MASTER_SECRET', `The master secret ${file} is empty. Restore it.`);
  return secret;
}
