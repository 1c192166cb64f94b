import { readFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from '../support/servers.js';

/** The first block of code in a page of the docs, or under one of its headings. */
export function firstExample(page, heading = '') {
  const text = readFileSync(path.join(ROOT, page), 'utf8');
  return /```\w+\n(.*?)```/s.exec(text.slice(text.indexOf(heading)))[1];
}

export const QUICK_START = firstExample('README.md', '## Quick start');
export const QUICK_START_RESULT =
  /^Registered alice@localhost\.\n.*\nGood signature by alice@localhost .*\n> Hello, world\n$/;
