import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { invalid, messageOf, quote } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { decodeText } from '../pki/bytes.js';
import { homeSettings } from './home.js';
import type { Setting } from './kinds.js';
import { matrixSettings } from './matrix.js';
import { operationSettings } from './operations.js';
import { rateSettings } from './rates/index.js';
import { roomSettings } from './rooms.js';
import { storageSettings } from './storage.js';

export const definitions = {
  ...homeSettings,
  ...rateSettings,
  ...storageSettings,
  ...operationSettings,
  ...matrixSettings,
  ...roomSettings,
};

type Name = keyof typeof definitions;
export type Settings = { readonly [N in Name]: (typeof definitions)[N]['default'] } & {
  /** The settings that the operator gave a value. */
  readonly given: ReadonlySet<Name>;
  readonly configFile?: string;
};

export interface Sources {
  env: Record<string, string | undefined>;
  /** By setting name, with `config` for the file. */
  flags?: Record<string, unknown>;
}

const words = (name: string, joiner: string): string => name.replace(/[A-Z]/g, (letter) => joiner + letter);
export const envName = (name: string): string => `CANTUS_${words(name, '_').toUpperCase()}`;
export const flagName = (name: string): string => `--${words(name, '-').toLowerCase()}`;

const entries = Object.entries(definitions) as [Name, Setting<unknown>][];
const keys = entries.flatMap(([name, { secret }]) => (secret ? [name, `${name}File`] : [name]));

/** A flag beats the environment, which beats the file. A wrong or unknown setting is refused by name. */
export function loadSettings({ env, flags = {} }: Sources): Settings {
  const known = new Set([...keys, 'config', 'defaultConfig'].map(envName));
  // CANTUS_CLIENT_… belongs to `cantus client`, which may run in the same shell.
  const unknown = Object.keys(env).find((key) => /^CANTUS_(?!CLIENT_)/.test(key) && !known.has(key));
  if (unknown) throw invalid('UNKNOWN_SETTING', `${unknown} is not a setting. See: cantus serve --help`);

  const configPath = (flags.config as string | undefined) ?? env.CANTUS_CONFIG;
  const file = configPath ? readConfigFile(configPath) : {};
  const layers: ((key: string) => [label: string, value: unknown])[] = [
    (key) => [flagName(key), flags[key]],
    (key) => [envName(key), env[envName(key)]],
    (key) => [`${key} in ${configPath}`, file[key]],
  ];

  const given = new Set<Name>();
  const values = entries.map(([name, definition]) => {
    for (const layer of layers) {
      const found = pick(layer(name), definition.secret ? layer(`${name}File`) : undefined);
      if (!found) continue;
      given.add(name);
      return [name, parse(definition, ...found)];
    }
    return [name, definition.default];
  });
  return { ...Object.fromEntries(values), given, configFile: configPath || undefined } as Settings;
}

function pick(direct: [string, unknown], inFile?: [string, unknown]): [string, string] | undefined {
  const value = asText(direct[1]);
  const path = asText(inFile?.[1]);
  if (!inFile || !path) return value ? [direct[0], value] : undefined;
  if (value) throw invalid('WRONG_SETTING', `Both ${direct[0]} and ${inFile[0]} are set. Keep one.`);
  return [inFile[0], readTextFile(path, inFile[0]).trim()];
}

/** A file may hold a list or a map where the environment holds `a,b` or `a=1,b=2`. */
function asText(value: unknown): string {
  if (Array.isArray(value)) return value.map(asText).join(',');
  if (isRecord(value)) return asText(Object.entries(value).map(([key, item]) => `${key}=${asText(item)}`));
  return typeof value === 'string' ? value.trim() : '';
}

function parse<T>(definition: Setting<T>, label: string, value: string): T {
  try {
    return definition.parse(value);
  } catch (error) {
    const shown = definition.secret ? '' : ` (${quote(value)})`;
    throw invalid('WRONG_SETTING', `${label}${shown} is wrong: ${messageOf(error)}`);
  }
}

export function readTextFile(path: string, label: string): string {
  try {
    const text = decodeText(readFileSync(path));
    if (text === undefined) throw new Error('it is not UTF-8 or UTF-16 text');
    return text;
  } catch (error) {
    throw invalid('WRONG_SETTING', `Cannot read ${path} (${label}): ${messageOf(error)}`);
  }
}

function readConfigFile(path: string): Record<string, unknown> {
  const text = readTextFile(path, 'the configuration file');
  // Loaded only here, to keep it out of every other start.
  const yaml = createRequire(import.meta.url)('yaml') as typeof import('yaml');
  // The failsafe schema reads every value as text, so a secret such as 1e10 stays as it was written.
  const document = yaml.parseDocument(text, { schema: 'failsafe' });
  const [problem] = document.errors;
  if (problem) {
    // The parser's message quotes the line, which may hold a secret.
    const fault = problem.code.toLowerCase().replaceAll('_', ' ');
    const place = `line ${problem.linePos?.[0].line ?? 1}`;
    throw invalid('WRONG_SETTING', `${path} is not valid YAML or JSON: ${fault} at ${place}.`);
  }
  const content: unknown = document.toJS() ?? {};
  if (!isRecord(content)) throw invalid('WRONG_SETTING', `${path} must hold settings as "key: value" lines.`);
  const unknown = Object.keys(content).find((key) => !keys.includes(key));
  if (unknown !== undefined) {
    throw invalid(
      'UNKNOWN_SETTING',
      `${quote(unknown)} in ${path} is not a setting. Keys look like dataDir.`,
    );
  }
  return content;
}

/** The address that clients use, once the port is known. */
export function publicUrlOf(settings: Settings, port: number): string {
  const local = `${settings.tlsCert ? 'https' : 'http'}://localhost:${port}`;
  return settings.publicUrl ?? (settings.domain === 'localhost' ? local : `https://${settings.domain}`);
}
