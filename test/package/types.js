import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../support/servers.js';
import { run } from './install.js';

export const DOM_TYPES = ['--lib', 'es2023,dom'];
export const NODE_TYPES = [
  '--lib',
  'es2023',
  '--types',
  'node',
  '--typeRoots',
  path.join(ROOT, 'node_modules/@types'),
];

/** Compiles an example with one mistake added, which only real types can catch. */
export async function expectStrictTypes(project, example, platform) {
  writeFileSync(path.join(project, 'typed.ts'), `${example}\nexport const wrong: number = session.fid;\n`);
  const tsc = [process.execPath, path.join(ROOT, 'node_modules/typescript/bin/tsc')];
  const flags = '--noEmit --strict --skipDefaultLibCheck --module nodenext --target es2023'.split(' ');
  const printed = await run(project, [...tsc, ...flags, ...platform, 'typed.ts']).catch(String);
  expect(printed.match(/error TS.*/g)).toEqual([
    "error TS2322: Type 'string' is not assignable to type 'number'.",
  ]);
}
