import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, linkSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import path from 'node:path';
import { Vault } from './core/vault.js';
import { conflict, invalid, notFound } from './errors.js';
import { readTextFile, type Settings } from './settings/index.js';
import { readMeta, writeMeta } from './store/meta.js';
import { migrate, schemaVersion } from './store/migrate.js';
import type { Store } from './store/store.js';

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

export const databaseFile = (settings: Settings): string => path.resolve(settings.dataDir, 'cantus.db');
export const masterSecretFile = (settings: Settings): string =>
  path.resolve(settings.dataDir, 'master.secret');

export async function openStore(settings: Settings): Promise<Store> {
  if (settings.databaseUrl) return (await import('./store/postgres.js')).openPostgres(settings.databaseUrl);
  mkdirSync(settings.dataDir, { recursive: true, mode: 0o700 });
  return (await import('./store/sqlite.js')).openSqlite(databaseFile(settings));
}

/** Opens the data, and upgrades it only after it has proved to belong to these settings. */
export async function openInstallation(settings: Settings, options: OpenOptions): Promise<Installation> {
  if (settings.databaseUrl && !settings.masterSecret) {
    throw invalid(
      'WRONG_SETTING',
      'CANTUS_MASTER_SECRET is required with PostgreSQL, and is the same on every node.',
    );
  }
  if (!options.create && !settings.databaseUrl && !existsSync(databaseFile(settings))) throw noData(settings);
  const store = await openStore(settings);
  try {
    return await store.write(async (tx) => {
      const version = await schemaVersion(tx, store.engine);
      const created = version === 0;
      if (created && !options.create) throw noData(settings);
      const domain = created ? settings.domain : ((await readMeta(tx, 'domain')) ?? '');
      if (domain !== settings.domain && (settings.given.has('domain') || !options.anyDomain)) {
        throw conflict(
          'OTHER_DOMAIN',
          `This data belongs to the domain ${domain}, not ${settings.domain}. Set CANTUS_DOMAIN=${domain}, or use other data.`,
        );
      }
      const vault = new Vault(masterSecret(settings, created), domain);
      const check = vault.fingerprint('master secret check');
      if (!created && (await readMeta(tx, 'master_check')) !== check) {
        const source = settings.masterSecret ? 'CANTUS_MASTER_SECRET' : masterSecretFile(settings);
        throw conflict(
          'WRONG_MASTER_SECRET',
          `The master secret in ${source} is not the one that this data was made with.`,
        );
      }
      await migrate(tx, store.engine, version);
      if (created) {
        await writeMeta(tx, 'domain', domain);
        await writeMeta(tx, 'master_check', check);
      }
      return { store, vault, domain, created };
    });
  } catch (error) {
    await store.close();
    throw error;
  }
}

function noData(settings: Settings): Error {
  const place = settings.databaseUrl ? 'the PostgreSQL database' : path.resolve(settings.dataDir);
  return notFound(
    'NO_DATA',
    `There is no Cantus data in ${place}. Set CANTUS_DATA_DIR, or run cantus serve first.`,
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
    writeDurably(file, `${randomBytes(32).toString('hex')}\n`);
  }
  const secret = readTextFile(file, 'the master secret').trim();
  if (!secret) throw conflict('NO_MASTER_SECRET', `The master secret ${file} is empty. Restore it.`);
  return secret;
}

/** The file is whole and on disk before anything is sealed with it, and never replaces another. */
function writeDurably(file: string, content: string): void {
  const draft = `${file}.new`;
  const descriptor = openSync(draft, 'w', 0o600);
  writeSync(descriptor, content);
  fsyncSync(descriptor);
  closeSync(descriptor);
  linkSync(draft, file);
  rmSync(draft);
  const folder = openSync(path.dirname(file), 'r');
  fsyncSync(folder);
  closeSync(folder);
}
