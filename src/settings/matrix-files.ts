import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { invalid, messageOf, quote } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { decodeText } from '../pki/bytes.js';

const MAX_FILE_BYTES = 256 * 1024;
const TEMPLATE_FILE = /\.(j2|eml|html|http)$/;
const KNOWN_FILE =
  /^((invite|verification|migration)_template\.eml(\.j2)?|verify_response_template\.(html|http))$/;

export interface Policy {
  name: string;
  version: string;
  /** By language. */
  texts: Record<string, { name: string; url: string }>;
}

/** The text of each template, by `brand/file`. Requests choose among these keys, and never reach the disk. */
export type TemplateFiles = ReadonlyMap<string, string>;

let jinja: typeof import('nunjucks') | undefined;

function readText(file: string): string {
  if (statSync(file).size > MAX_FILE_BYTES) throw new Error(`${file} has more than ${MAX_FILE_BYTES} bytes`);
  const text = decodeText(readFileSync(file));
  if (text === undefined) throw new Error(`${file} is not UTF-8 or UTF-16 text`);
  return text.replace(/\r\n?/g, '\n');
}

/** Loaded on first use, which keeps it out of most starts. */
export function loadJinja(): typeof import('nunjucks') {
  if (!jinja) {
    jinja = createRequire(import.meta.url)('nunjucks') as typeof import('nunjucks');
    jinja.installJinjaCompat();
  }
  return jinja;
}

function checkJinja(name: string, source: string): void {
  try {
    const { Environment, precompileString } = loadJinja();
    // Nunjucks lacks some of Jinja's filters, and would say so only when a mail is due.
    for (const [, filter = ''] of precompileString(source, { name }).matchAll(/env\.getFilter\("(\w+)"\)/g))
      new Environment([]).getFilter(filter);
  } catch (cause) {
    throw new Error(`${name} is not a Jinja template: ${messageOf(cause).replace(/\s+/g, ' ')}`, { cause });
  }
}

export function readTemplates(root: string): TemplateFiles {
  const files = new Map<string, string>();
  const visit = (folder: string): void => {
    for (const entry of readdirSync(path.join(root, folder)).filter((name) => !name.startsWith('.'))) {
      const name = path.posix.join(folder, entry);
      const file = path.join(root, name);
      const meant = entry.toLowerCase().replace(/\.txt$/, '');
      if (statSync(file).isDirectory()) {
        if (folder === '') visit(name);
      } else if (!KNOWN_FILE.test(entry) && KNOWN_FILE.test(meant)) {
        throw new Error(`${name} would never be used: rename it to ${meant}`);
      } else if (TEMPLATE_FILE.test(name)) files.set(name, readText(file));
    }
  };
  visit('');
  for (const [name, source] of files) if (name.endsWith('.j2')) checkJinja(name, source);
  const used = [...files].filter(([name]) => KNOWN_FILE.test(name.split('/')[1] ?? ''));
  if (used.length === 0)
    throw new Error('it needs a folder for each brand, with templates such as invite_template.eml.j2');
  for (const [name, source] of used) if (source.trim() === '') throw new Error(`${name} is empty`);
  return files;
}

export function brandsOf(files: TemplateFiles): string[] {
  return [...new Set([...files.keys()].map((name) => path.posix.dirname(name)))].filter(
    (folder) => folder !== '.',
  );
}

/** Without the setting it is a lone brand, or else the one that is Sydent's default. */
export function defaultBrandOf(settings: {
  matrixTemplates: TemplateFiles;
  matrixDefaultBrand?: string;
}): string | undefined {
  const brands = brandsOf(settings.matrixTemplates);
  return settings.matrixDefaultBrand ?? brands.find((brand) => brands.length === 1 || brand === 'matrix-org');
}

export function checkDefaultBrand(settings: {
  matrixTemplates: TemplateFiles;
  matrixDefaultBrand?: string;
}): void {
  const { matrixTemplates, matrixDefaultBrand: brand } = settings;
  if (brand === undefined || brandsOf(matrixTemplates).includes(brand)) return;
  throw invalid(
    'WRONG_SETTING',
    `CANTUS_MATRIX_DEFAULT_BRAND (${quote(brand)}) names no folder of CANTUS_MATRIX_TEMPLATES.`,
  );
}

/** Reads the format of Sydent's terms.yaml. */
export function readTerms(file: string): Policy[] {
  const yaml = createRequire(import.meta.url)('yaml') as typeof import('yaml');
  // The failsafe schema keeps version 1.10 from becoming 1.1.
  const content: unknown = yaml.parse(readText(file), { schema: 'failsafe' });
  if (!isRecord(content) || !isRecord(content.docs))
    throw new Error('it must list its policies under "docs"');
  return Object.entries(content.docs).map(([name, policy]) => {
    const { version, langs } = isRecord(policy) ? policy : {};
    if (typeof version !== 'string' || !version || !isRecord(langs) || Object.keys(langs).length === 0)
      throw new Error(`docs.${name} needs a "version" and one language or more under "langs"`);
    const texts = Object.entries(langs).map(([language, text]) => {
      const { name: title, url } = isRecord(text) ? text : {};
      if (typeof title !== 'string' || !title || typeof url !== 'string' || !URL.canParse(url))
        throw new Error(`docs.${name}.langs.${language} needs a "name" and a whole "url"`);
      return [language, { name: title, url }] as const;
    });
    return { name, version, texts: Object.fromEntries(texts) };
  });
}
