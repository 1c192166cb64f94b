import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { dump } from '../support/dump.js';
import { ROOT, startCantus } from '../support/servers.js';

const HEADING = '## What bounds each table';

test('docs/limits.md says what bounds each table of the schema, and names no other', async () => {
  const manual = readFileSync(path.join(ROOT, 'docs/limits.md'), 'utf8');
  const [section] = manual.slice(manual.indexOf(HEADING) + HEADING.length).split('\n## ');
  const rows = section.split('\n').filter((line) => line.startsWith('| `'));
  const cells = rows.map((row) => row.split('|').slice(1, -1));
  const listed = cells.flatMap(([names]) => names.match(/\w+/g));
  const tables = Object.keys(await dump((await startCantus()).env));
  expect(listed.sort(), `Give each table a bound, and a row under "${HEADING}".`).toEqual(tables.sort());

  const unbounded = cells.filter(([, ...bounds]) => bounds.slice(0, 3).every((cell) => !/\w/.test(cell)));
  expect(unbounded).toEqual([]);
});
