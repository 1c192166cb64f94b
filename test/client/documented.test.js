import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from '../support/servers.js';
import { surfaceOf } from './surface.js';

const surface = surfaceOf(path.join(ROOT, 'src/client/index.ts'));
const labelsOf = (items) => items.map(({ label }) => label);

const uncommented = (items) => labelsOf(items.filter(({ comment }) => !comment));

/** Only code in the text counts, and an option only in a section that names its call or its type. */
function unmentioned(items, manual) {
  const sections = manual
    .replace(/```.*?```/gs, '')
    .split(/^## /m)
    .map((section) => new Set((section.match(/`[^`]+`/g) ?? []).join(' ').match(/\w+/g)));
  const explains = (words, { name, owners }) =>
    words.has(name) && (owners.length === 0 || owners.some((owner) => words.has(owner)));
  return labelsOf(items.filter((item) => !sections.some((words) => explains(words, item))));
}

test('every export, method and option has a comment in the type declarations', () => {
  expect(uncommented(surface)).toEqual([]);
});

test('every export, method and option is in the manual', () => {
  expect(
    unmentioned(surface, readFileSync(path.join(ROOT, 'docs/building/using-the-library.md'), 'utf8')),
  ).toEqual([]);
});

test('an inherited method or an option that is left out is noticed', () => {
  const file = path.join(tempDir(), 'sample.ts');
  writeFileSync(
    file,
    `class Base { inherited(options?: { slow?: boolean }): void {} protected inner(): void {} }
     /** Told. */
     export class Sample extends Base { #secret = 1; static make(): void {} }`,
  );
  const sample = surfaceOf(file);
  const [make, inherited, slow] = ['make', 'inherited', 'inherited: slow'].map(
    (name) => `Sample.${name} (sample.ts)`,
  );
  expect(uncommented(sample)).toEqual([make, inherited, slow]);
  expect(unmentioned(sample, '`Sample.make()`, `inherited()`\n## Another call\n`slow`')).toEqual([slow]);
});
