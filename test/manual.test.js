import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from './support/servers.js';

/** What installing, building and running leave in a checkout. */
const NOT_OURS = new Set(['.git', '.venv', 'node_modules', 'dist', 'target', 'data']);

const filesIn = (folder) =>
  readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const file = path.join(folder, entry.name);
    if (NOT_OURS.has(entry.name)) return [];
    if (entry.isDirectory()) return filesIn(file);
    return entry.isFile() ? [file] : [];
  });

const isPage = (file) => file.endsWith('.md');
const proseOf = (page) => readFileSync(page, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(page) {
  const seen = new Map();
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const slug = heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    const earlier = seen.get(slug) ?? 0;
    seen.set(slug, earlier + 1);
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

/** Inline links, images and link definitions, without those to other sites. */
const linksOf = (page) =>
  [
    ...proseOf(page)
      .replace(/`[^`]*`/g, '')
      .matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm),
  ]
    .map(([, inline, defined]) => inline ?? defined)
    .filter((link) => !/^[a-z]+:/.test(link));

const mentionsOf = (file) =>
  readFileSync(file, 'latin1').match(/(?<![\w/])docs\/[\w/-]+\.(?:md|png)(?:#[\w-]+)?/g) ?? [];

function leadsSomewhere(link, from) {
  const [name, anchor] = decodeURI(link).split('#');
  const target = name ? path.join(path.dirname(from), name) : from;
  if (!existsSync(target)) return false;
  return anchor === undefined || (statSync(target).isFile() && anchorsOf(target).includes(anchor));
}

const deadLinks = (root) =>
  filesIn(root).flatMap((file) =>
    [
      ...(isPage(file) ? linksOf(file) : []).filter((link) => !leadsSomewhere(link, file)),
      ...mentionsOf(file).filter((mention) => !leadsSomewhere(mention, path.join(root, 'README.md'))),
    ].map((link) => `${path.relative(root, file)}: ${link}`),
  );

test('every link and anchor in Markdown, and every page that another file names, exists', () => {
  expect(deadLinks(ROOT)).toEqual([]);
});

test('the index leads to every page of the manual', () => {
  const docs = path.join(ROOT, 'docs');
  const listed = ['README.md', ...linksOf(path.join(docs, 'README.md')).map((link) => link.split('#')[0])];
  const pages = filesIn(docs)
    .filter(isPage)
    .map((page) => path.relative(docs, page));
  expect(pages).toContain('concepts.md');
  expect(pages.filter((page) => !listed.includes(page))).toEqual([]);
});

test('a missing page, anchor or image is noticed, and code is no link or heading', () => {
  const root = tempDir();
  const [page, gone] = ['page.md', 'gone.md'].map((name) => `docs/${name}`);
  mkdirSync(path.join(root, 'docs'));
  writeFileSync(path.join(root, 'code.ts'), `// See ${page}#twice and ${gone}.`);
  writeFileSync(
    path.join(root, page),
    [
      '# The `a.b` way, too\n## Twice\n## Twice',
      '[good](#the-ab-way-too) [good](page.md#twice-1) [good](../code.ts) [away](https://example.org/x)',
      '```sh\n# Comment\n[code](none.md)\n```\n`[code](none.md)`',
      '[bad](#comment) [bad](page.md#twice-2) ![bad](gone.png)\n[bad]: gone.md',
    ].join('\n'),
  );
  expect(deadLinks(root).sort()).toEqual([
    `code.ts: ${gone}`,
    ...['#comment', 'gone.md', 'gone.png', 'page.md#twice-2'].map((link) => `${page}: ${link}`),
  ]);
});
